"""Small files in each format's layout, all holding the same made-up movement."""

import numpy as np

from lye_drivers.files import read_recording

COUNT = 30
TIMES = np.arange(COUNT) / 100
XYZ = np.round(np.random.default_rng(1).normal(size=(COUNT, 3)) * [1, 5, 20] + [9, 0, -3], 4)


def rows(pattern, *, count=COUNT):
    """`pattern` once a sample, with {i} from 0, {n} from 1, {t} in s, {ms} and {x}, {y}, {z}."""
    lines = []
    for i, (x, y, z) in enumerate(XYZ[:count]):
        clocks = {"ms": 10 * i, "tenths": 100 * i, "us": 10_000 * i, "ns": 10_000_000 * i}
        axes = {"x": f"{x:.4f}", "y": f"{y:.4f}", "z": f"{z:.4f}"}
        lines.append(pattern.format(i=i, n=i + 1, t=f"{i / 100:.2f}", **clocks, **axes) + "\n")
    return "".join(lines)


def read(folder, content, *, name="walk.csv", **options):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_recording(path, **options)


def names(recording):
    return [channel.name for channel in recording.stream.channels]


def columns(recording, *wanted):
    return recording.values[:, [names(recording).index(name) for name in wanted]]


CLEAN = "time,x,y,z\n" + rows("{t},{x},{y},{z}")

VICON_TRAJECTORIES = (
    "Trajectories\n100\n,,Ann:SACR,,,Ann:RHEE,,,\nFrame,Sub Frame,X,Y,Z,X,Y,Z\n"
    ",,mm,mm,mm,mm,mm,mm\n" + rows("2{i:02},0,{x},{y},{z},,,")
)
VICON_DEVICES = (
    "Devices\n200\n,,Plate - Force,,EMG - Voltage\nFrame,Sub Frame,Fx,Fz,Soleus\n,,N,N,V\n"
    "200,0,1,700,0.1\n200,1,2,701,0.2\n201,0,3,702,0.3\n201,1,4,703,0.4\n203,0,5,704,0.5\n\n"
)
VICON_EVENTS = (
    "Events\n100\nSubject,Context,Name,Time (s),Description\n"
    "Ann,Left,Foot Strike,2.09,Heel down\n\n"
)
QUALISYS_KEYS = (
    "NO_OF_FRAMES\t30\nNO_OF_CAMERAS\t8\nNO_OF_MARKERS\t2\nFREQUENCY\t100\nNO_OF_ANALOG\t0\n"
    "TIME_STAMP\t2024-03-04, 10:00:00.250\t5120.5\nDATA_INCLUDED\t3D\n"
)
QUALISYS_MARKERS = "MARKER_NAMES\tLow back\tHeel\nTRAJECTORY_TYPES\tMeasured\tMeasured\n"
TRC_KEYS = (
    "PathFileType\t4\t(X/Y/Z)\twalk.trc\n"
    "DataRate\tCameraRate\tNumFrames\tNumMarkers\tUnits\n{rate}\t{rate}\t30\t2\tmm\n"
    "Frame#\tTime\tSACR\t\t\tRHEE\t\t\tV_Hip\t\t\n\t\tX1\tY1\tZ1\tX2\tY2\tZ2\tX3\tY3\tZ3\n\n"
)

# Each format: its text, the names of the three channels that hold XYZ, their unit and quantity.
FORMATS = {
    "xsens-2019": (
        "// General information:\n//  MT Manager version: 2019.2\n// Coordinate system: ENU\n"
        "PacketCounter\tSampleTimeFine\tGyr_X\tGyr_Y\tGyr_Z\tMag_X\n"
        + rows("{n}\t{tenths}\t{x}\t{y}\t{z}\t0.5"),
        ("Gyr_X", "Gyr_Y", "Gyr_Z"),
        ("rad/s", "angular-velocity"),
    ),
    "xsens-4": (
        "// Start Time: Unknown\n// Update Rate: 100.0Hz\n"
        "PacketCounter;SampleTimeFine;Year;Second;UTC_Nano;Acc_X;Acc_Y;Acc_Z\n"
        + rows("004{i:02};;;;;{x};{y};{z}"),
        ("Acc_X", "Acc_Y", "Acc_Z"),
        ("m/s^2", "acceleration"),
    ),
    "xsens-old": (
        "// Start Time: 0\n// Sample rate: 100.0Hz\nCounter\tAcc_X\tAcc_Y\tAcc_Z\t\n"
        + rows("5{i:02}\t{x}\t{y}\t{z}\t"),
        ("Acc_X", "Acc_Y", "Acc_Z"),
        ("m/s^2", "acceleration"),
    ),
    "dot": (
        "sep=,\nDeviceTag:,Back\nOutputRate:,100Hz\n\n"
        "PacketCounter,SampleTimeFine,Gyr_X,Gyr_Y,Gyr_Z,Status\n" + rows("{n},{us},{x},{y},{z},0"),
        ("Gyr_X", "Gyr_Y", "Gyr_Z"),
        ("deg/s", "angular-velocity"),
    ),
    "dot-without-details": (
        "PacketCounter,SampleTimeFine,Acc_X,Acc_Y,Acc_Z,\n" + rows("{i}, {us}, {x}, {y}, {z}, "),
        ("Acc_X", "Acc_Y", "Acc_Z"),
        ("m/s^2", "acceleration"),
    ),
    "vicon": (
        VICON_EVENTS + VICON_DEVICES + VICON_TRAJECTORIES,
        ("Ann:SACR_x", "Ann:SACR_y", "Ann:SACR_z"),
        ("mm", "position"),
    ),
    "vicon-model-outputs": (
        "Model Outputs\n100\n\t\tAnn:LKneeAngles\t\t\t\nFrame\tSub Frame\tX\tY\tZ\n"
        "\t\tdeg\tdeg\tdeg\n" + rows("{n}\t0\t{x}\t{y}\t{z}"),
        ("Ann:LKneeAngles_x", "Ann:LKneeAngles_y", "Ann:LKneeAngles_z"),
        ("deg", "angle"),
    ),
    "motive": (
        "Format Version,1.25,Take Name,walk,Take Notes,,Capture Frame Rate,200.000000,"
        "Export Frame Rate,100.000000,Rotation Type,XYZ,Length Units,Millimeters\n\n"
        ",Type,Rigid Body,Rigid Body Marker,Marker,Marker,Marker\n"
        ",Name,Hip,Hip:1,Hip:1,Hip:1,Hip:1\n,ID,1,1,7,7,7\n,Parent,,,,,\n"
        ",,Rotation,Position,Position,Position,Position\nFrame,Time (Seconds),X,X,X,Y,Z\n"
        + rows("{i},{t},12.5,3.5,{x},{y},{z}"),
        ("Hip:1_x", "Hip:1_y", "Hip:1_z"),
        ("mm", "position"),
    ),
    "qualisys-bare": (
        QUALISYS_KEYS + QUALISYS_MARKERS + rows("{x}\t{y}\t{z}\t0.000\t0.000\t0.000"),
        ("Low back_x", "Low back_y", "Low back_z"),
        ("mm", "position"),
    ),
    "qualisys-with-times": (
        QUALISYS_KEYS + QUALISYS_MARKERS + rows("{n}\t{t}\t{x}\t{y}\t{z}\tNULL\tNULL\tNULL"),
        ("Low back_x", "Low back_y", "Low back_z"),
        ("mm", "position"),
    ),
    "qualisys-with-header": (
        QUALISYS_KEYS
        + "EVENT\tBelt on\t11\t0.10000\n"
        + QUALISYS_MARKERS
        + "Frame\tTime\tLow back X\tLow back Y\tLow back Z\tHeel X\tHeel Y\tHeel Z\t\n"
        + rows("{n}\t{t}\t{x}\t{y}\t{z}\t\t\t"),
        ("Low back X", "Low back Y", "Low back Z"),
        ("mm", "position"),
    ),
    "qualisys-6d": (
        QUALISYS_KEYS
        + "BODY_NAMES\tFoot\tTrunk\n\n"
        + "Frame\tTime\tFoot X\tY\tZ\tResidual\t\tTrunk X\tY\tZ\tRoll\tPitch\tYaw\n"
        + rows("{n}\t{t}\t1\t2\t3\t0.2\t\t4\t5\t6\t{x}\t{y}\t{z}"),
        ("Trunk Roll", "Trunk Pitch", "Trunk Yaw"),
        ("deg", "angle"),
    ),
    "polar": (
        "Phone timestamp;sensor timestamp [ns];X [mg];Y [mg];Z [mg]\n"
        + rows("2024-03-04T10:00:00.{ms:03};{ns};{x};{y};{z}"),
        ("X", "Y", "Z"),
        ("mg", "acceleration"),
    ),
    "polar-with-spaces": (
        "Phone timestamp sensor timestamp [ns] X [dps] Y [dps] Z [dps]\n"
        + rows("10:00:00.{ms:03} {ns} {x} {y} {z}"),
        ("X", "Y", "Z"),
        ("deg/s", "angular-velocity"),
    ),
    "polar-magnetometer": (
        "Phone timestamp;sensor timestamp [ns];X [G];Y [G];Z [G]\n"
        + rows("2024-03-04T10:00:00.{ms:03};{ns};{x};{y};{z}"),
        ("X", "Y", "Z"),
        ("G", "other"),
    ),
    "Gyroscope": (
        "time,seconds_elapsed,z,y,x\n" + rows("1700000000{ns:09},{t},{z},{y},{x}"),
        ("x", "y", "z"),
        ("rad/s", "angular-velocity"),
    ),
    "shimmer": (
        '"sep=\t"\nS_TimestampSync_Unix_CAL\tS_Accel_LN_X_CAL\tS_Accel_LN_Y_CAL\tS_Accel_LN_Z_CAL\t'
        "S_Mag_X_CAL\t\nms\tm/(s^2)\tm/(s^2)\tm/(s^2)\tlocal_flux\t\n"
        + rows("1.700000000{ms:03}E12\t{x}\t{y}\t{z}\t0.4\t"),
        ("S_Accel_LN_X_CAL", "S_Accel_LN_Y_CAL", "S_Accel_LN_Z_CAL"),
        ("m/s^2", "acceleration"),
    ),
    "shimmer-with-dates": (
        '"sep=,"\nS_Timestamp_FormattedUnix_CAL,S_Gyro_X_CAL,S_Gyro_Y_CAL,S_Gyro_Z_CAL,\n'
        "yyyy/mm/dd hh:mm:ss.000,deg/s,deg/s,deg/s,\n"
        + rows("2024/03/04 10:00:00.{ms:03},{x},{y},{z},"),
        ("S_Gyro_X_CAL", "S_Gyro_Y_CAL", "S_Gyro_Z_CAL"),
        ("deg/s", "angular-velocity"),
    ),
    "geneactiv": (
        "Device Type,GENEActiv  \nMeasurement Frequency,100.0 Hz\nSubject Notes,\0\0\0\0\n"
        "Start Time,2024-03-04 10:00:00:000\nRange,-8 to 8\n"
        + "\n" * 95
        + rows("2024-03-04 10:00:00:{ms:03},{x},{y},{z},0,0,30.5"),
        ("acc_x", "acc_y", "acc_z"),
        ("g", "acceleration"),
    ),
    "trc": (
        TRC_KEYS.format(rate="100.00") + rows("{n}\t{t}\t{x}\t{y}\t{z}\t"),
        ("SACR_x", "SACR_y", "SACR_z"),
        ("mm", "position"),
    ),
    "mot": (
        "Coordinates\nversion=1\nnRows=30\nnColumns=5\ninDegrees=yes\n\nendheader\n"
        "time\tpelvis_tx\tpelvis_tilt\thip_flexion_r\tknee_angle_r\n"
        + rows("      {t}\t   0.5\t   {x}\t   {y}\t   {z}"),
        ("pelvis_tilt", "hip_flexion_r", "knee_angle_r"),
        ("deg", "angle"),
    ),
}
