int retries(void) { return 3; }
