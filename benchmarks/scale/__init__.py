"""How a run scales, with its workers and with its chains.

python -m benchmarks.scale                  all parts, some ten minutes on two idle cores
python -m benchmarks.scale workers [500]    chains that sleep, on many real workers
python -m benchmarks.scale chains [100000]  one study of tiny chains: run, resumed and analysed
python -m benchmarks.scale adaptive [200]   short chains on an adaptive cluster, and `client.map`
python -m benchmarks.scale overhead [50000] the driver's time a chain, and a second worker's gain
"""
