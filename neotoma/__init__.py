"""The service: settings, the REST API, the command line and the embedded stack. Importing it loads nothing."""
