import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent))  # `plain` and `families` also serve a benchmark
