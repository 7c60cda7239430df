// Package consoletest holds the console's tests, which drive Chromium against
// real gateways. Without a browser on PATH they skip, or fail if REQUIRE_BROWSER=1.
package consoletest
