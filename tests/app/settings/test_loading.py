import pytest
from hypothesis import given
from hypothesis import strategies as st

from lye_drivers.walker import simulate
from stream_lye import analyse, load_settings
from stream_lye.analysis.methods import check
from stream_lye.settings.loading import only_channels, presets, to_toml

TEXT = '[session]\nparticipant = "Zoë Müller"\n\n[window]\nstrides = 70\n'


@pytest.mark.parametrize("name", presets())
def test_every_preset_loads_and_survives_a_round_trip(name, tmp_path):
    settings = load_settings(name)
    check(settings)
    (tmp_path / "again.toml").write_text(to_toml(settings), encoding="utf-8")
    assert load_settings(tmp_path / "again.toml") == settings


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_a_config_opens_however_it_was_saved(encoding, newline, tmp_path):
    (tmp_path / "c.toml").write_bytes(TEXT.replace("\n", newline).encode(encoding))
    settings = load_settings(tmp_path / "c.toml", ["lye.neighbours=3"])
    assert (settings.session.participant, settings.window.strides) == ("Zoë Müller", 70)
    assert settings.lye.neighbours == 3


@pytest.mark.parametrize(
    ("override", "value"),
    [
        ("session.participant=007", "007"),
        ("session.trial=12", "12"),
        (r"session.log_folder=C:\new\logs", r"C:\new\logs"),
        ("lye.short=0,1", (0, 1)),
        ("lye.short=[0.01, 0.51]", (0.01, 0.51)),
        ("lye.methods=wolf", ("wolf",)),
        ("lye.methods=[wolf,kantz]", ("wolf", "kantz")),
        ('signals.channels=["a,b", "c"]', ("a,b", "c")),
        ("signals.channels=1,2", ("1", "2")),
        ("signals.lowpass_hz=none", None),
        ("baseline.log=none", None),
        ("signals.channels=none", ()),
        ("signals.channels=acc [x],acc [y]", ("acc [x]", "acc [y]")),
        ("embedding.delay=auto", "auto"),
    ],
)
def test_an_override_is_read_as_its_key_needs(override, value):
    section, key = override.partition("=")[0].split(".")
    assert getattr(getattr(load_settings(None, [override]), section), key) == value


def test_one_source_can_have_settings_of_its_own():
    settings = load_settings(None, ["source.units=g", "sources.phone 2.0.labels=x,y,z"])
    assert settings.for_source("phone 2.0").model_dump(exclude_defaults=True) == {
        "labels": ("x", "y", "z"),
        "units": ("g",),
    }
    assert settings.for_source("other").labels == ()


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("window.stride=5", "no setting 'window.stride'. Did you mean window.strides?"),
        ("lye.delay=5", "Did you mean embedding.delay?"),
        ("windw.strides=5", "Did you mean window?"),
        (
            "window.strides=1000000",
            "window.strides cannot be 1000000: it should be less than or equal to 1000",
        ),
        ("embedding.dimension=1000", "embedding.dimension cannot be 1000"),
        ("embedding.delay=true", "a whole number or be 'auto'"),
        ("lye.edge=cut", "'complete' or 'truncate'"),
        ("lye.methods=wolff", "cannot be 'wolff': it should be 'mehdizadeh'"),
        ("lye.short=1,0.5", "lye.short = [1.0, 0.5] is empty"),
        ("signals.lowpass_hz=nan", "finite"),
        ("strides", "SECTION.KEY=VALUE"),
    ],
)
def test_a_bad_setting_names_itself_and_the_fix(override, message):
    with pytest.raises(ValueError) as raised:  # noqa: PT011
        load_settings(None, [override])
    assert message in str(raised.value)


def test_up_and_forward_must_differ():
    with pytest.raises(ValueError, match="two different axes"):
        load_settings(None, ["signals.up=y", "signals.forward=y"])


def test_overrides_can_swap_the_axes():
    base = load_settings(None, ["signals.up=z", "signals.forward=x"])
    signals = load_settings(None, ["signals.up=x", "signals.forward=z"], base=base).signals
    assert (signals.up, signals.forward) == ("x", "z")


@pytest.mark.parametrize("window", ["50", "all"])
@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        (["lye.short=0,0.01"], "lye.short holds fewer than two lags"),
        (["lye.methods=wolf", "wolf.min_scale=5", "wolf.max_scale=1"], "below wolf.max_scale"),
    ],
)
def test_settings_that_no_window_could_satisfy(window, overrides, message):
    with pytest.raises(ValueError, match=message):
        check(load_settings(None, [f"window.strides={window}", *overrides]))


def test_arguments_that_are_easily_mistaken():
    assert load_settings(None, "window.strides=40").window.strides == 40
    with pytest.raises(ValueError, match="then the overrides"):
        load_settings(["window.strides=40"])
    for arguments in ([[1.0, 2.0]], [simulate(1), "running"]):
        with pytest.raises(ValueError, match=r"analyse\(PATH"):
            analyse(*arguments)


def test_analyse_looks_for_the_earlier_baseline(tmp_path):
    with pytest.raises(ValueError, match=r"gone\.xdf cannot be read"):
        analyse(simulate(1), load_settings(None, [f"baseline.log={tmp_path / 'gone.xdf'}"]))


def test_named_channels_replace_every_other_choice():
    wide = load_settings(
        None, ["signals.angles.knee=a,b,c", "signals.norms=a", "strides.channels=b"]
    )
    assert only_channels(wide, "x, y") == load_settings(None, ["signals.channels=x,y"])


def test_a_bad_file_is_named(tmp_path):
    with pytest.raises(ValueError, match="lower-back-imu"):
        load_settings("lower-back")
    (tmp_path / "c.toml").write_text("[window]\nbridge_s = 0,1\n")
    with pytest.raises(ValueError, match=r"c\.toml is not valid TOML.*line 2"):
        load_settings(tmp_path / "c.toml")


@given(
    st.sampled_from(["window.strides", "lye.short", "sources.a", "signals.angles.k", "x.y"]),
    st.text(),
)
def test_any_override_gives_settings_or_a_plain_refusal(key, text):
    try:
        outcome = load_settings(None, [f"{key}={text}"])
    except ValueError as error:
        outcome = str(error)
    assert not isinstance(outcome, str) or key.split(".")[0] in outcome


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("张三", "gbk"), ("李", "gbk"), ("Иванов", "cp1251"), ("Łukasz", "cp1250")],
)
def test_a_name_in_another_code_page_is_never_read_wrongly(name, encoding, tmp_path, monkeypatch):
    path = tmp_path / "c.toml"
    path.write_bytes(f'[session]\nparticipant = "{name}"\n'.encode(encoding))
    monkeypatch.setattr("locale.getencoding", lambda: "cp1252")
    with pytest.raises(ValueError, match="the encoding UTF-8"):
        load_settings(path)
    monkeypatch.setattr("locale.getencoding", lambda: encoding.replace("gbk", "cp936"))
    assert load_settings(path).session.participant == name


def test_a_comment_may_be_in_any_code_page(tmp_path):
    (tmp_path / "c.toml").write_bytes("# Иванов\n[window]\nstrides = 70\n".encode("cp1251"))
    assert load_settings(tmp_path / "c.toml").window.strides == 70
