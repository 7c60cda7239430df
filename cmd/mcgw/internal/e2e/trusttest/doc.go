// Package trusttest tests, from outside and against running gateways, what
// docs/security.md, docs/monitoring.md and docs/two-agencies.md promise.
package trusttest
