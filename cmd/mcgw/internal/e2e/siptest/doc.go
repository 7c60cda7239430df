// Package siptest tests the SIP side end to end, in both roles, against the simulated
// SIP server. Package interoptest does so against software that is not ours.
package siptest
