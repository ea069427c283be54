// expect: true
// args: --entry level --check conversion
unsigned char level(double volts) { return volts > -1 && volts < 256 ? volts : 0; }
