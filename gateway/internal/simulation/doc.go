// Package simulation holds only tests. They play seeded histories of three
// systems on the real store and the real procedures, and check after every step
// that the seven promises of docs/reliability.md are kept.
//
// The clock, the network, the MC servers and the loops that drive the procedures
// are models, run by one goroutine, so a seed always gives the same history:
//
//	go test ./gateway/internal/simulation -run Promises -seeds 10000
//	go test ./gateway/internal/simulation -run Promises -seed 4711
package simulation
