load_from:
  - python_module: host_pipeline.definitions
