// Package admintest holds the tests of the admin API, which they reach over
// REST on real gateways.
package admintest
