# A scheme of your own beside the paper's. The file is sought beside this config.
results: results/own_scheme
studies: [temporal, conservation, long_time]
temporal: {schemes: [cn, lawson-rk2, "avf.py:AverageVectorField"]}
conservation: {schemes: [cn, lawson-rk2, "avf.py:AverageVectorField"]}
long_time: {schemes: [cn, lawson-rk2, "avf.py:AverageVectorField"]}
