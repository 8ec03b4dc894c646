"""Device drivers. Each module or subpackage here names its driver class `DRIVER`."""
