"""CPU time to reduce ever longer synthetic logs: python -m benchmarks.long_log"""

import tempfile
import time
from pathlib import Path

import bewave
from tests.analysis.made_up import MadeUp


def main() -> None:
    print("readings  CPU s  Cc (true 0.300)")
    for interval in (12.7, 1.27, 0.127):
        with tempfile.TemporaryDirectory() as folder:
            test = MadeUp(interval=interval)
            path, reduce = test.write(Path(folder), test.log.round(5)), bewave.reduce
            start = time.process_time()
            result = reduce(path)
            seconds = time.process_time() - start
        print(f"{len(result.consolidation):8}  {seconds:5.1f}  {result.summary['cc']:.4f}")


if __name__ == "__main__":
    main()
