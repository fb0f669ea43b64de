"""Lets `python -m host_pipeline` run the `host-pipeline` command."""

import sys

from host_pipeline.cli import main

sys.exit(main())
