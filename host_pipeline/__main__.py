import sys

from host_pipeline.cli import main

sys.exit(main())
