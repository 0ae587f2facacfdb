from pathlib import Path

from lye_drivers.bids import entities, is_side_file


def test_a_recording_is_known_by_its_name():
    found = entities(Path("sub-07_ses-pre_task-fast_tracksys-imu_run-2_motion.tsv"))
    assert found == {"sub": "07", "ses": "pre", "task": "fast", "tracksys": "imu", "run": "2"}
    assert entities(Path("sub-07_task-fast_events.tsv")) == entities(Path("slow_motion.tsv")) == {}


def test_all_else_in_a_data_set_is_a_side_file(tmp_path):
    recording = "sub-07/motion/sub-07_task-fast_tracksys-imu_motion.tsv"
    others = ["participants.tsv", recording.replace("_motion", "_channels"), f"code/{recording}"]
    assert not any(is_side_file(tmp_path / name) for name in others)
    (tmp_path / "dataset_description.json").write_text("{}")
    assert all(is_side_file(tmp_path / name) for name in others)
    assert not is_side_file(tmp_path / recording)
