"""The frozen program's entry point. The same executable also serves as its own worker processes."""

import multiprocessing
import sys

from designopt.evaluation import worker

if __name__ == "__main__":
    multiprocessing.freeze_support()
    if sys.argv[1:2] == [worker.FROZEN_FLAG]:
        worker.main()
    from designopt.cli.main import main

    sys.exit(main())
