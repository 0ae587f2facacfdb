"""A recording or a log, as a table and a plot: python file_to_table.py walk.csv"""

import sys

import stream_lye as lye

results = lye.analyse(sys.argv[1])
print(results)

estimates = results.to_pandas("estimates")
trusted = estimates[estimates.status == "ok"]
print(trusted.groupby("signal").lye.median())

results.summary().to_csv("summary.csv", index=False)
results.plot().savefig("trend.png", dpi=150)
