// Package soak tests real mcgw processes: under load with faults, against the
// promises of docs/reliability.md, and one failure at a time as an operator
// would meet it. It has only tests, and they run on Linux.
//
//	go test ./cmd/mcgw/internal/e2e/soak -run Promises -v -timeout 30m -kills 100
//
// A soak is a series of rounds. In each, a seeded load (load_test.go) runs
// through one fault (faults_test.go) and writes down what was acknowledged
// (history_test.go). Once the systems are quiet, each promise's checker
// (promises_test.go) compares that with what they hold (observe_test.go).
// The SIP link has rounds of its own (sip_test.go).
package soak
