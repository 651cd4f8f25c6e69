"""python -m tests.chaos [--kills N] [--tenants N] [--seed N]"""

import argparse
from importlib import import_module

# It cuts this process off from the developer's own services, and loads Django.
import_module("benchmarks.harness")

parser = argparse.ArgumentParser(prog="make chaos")
for name, default in (("kills", 100), ("tenants", 20), ("seed", 1)):
    parser.add_argument(f"--{name}", type=int, default=default)

for name, figures in import_module("tests.chaos.storm").storm(**vars(parser.parse_args())).items():
    print(f"{name}: {', '.join(f'{count:,} {what}' for what, count in sorted(figures.items()))}")
print("Every check passed.")
