// expect: false
// args: --entry level --check conversion
// property: conversion
short level(float volts) { return volts < -100 || volts > 100 ? 0 : volts; }
