// Package contracttest guards what releases have promised: names that programs
// use, and what a gateway stored. `make baseline` records both in
// testdata/release. It also keeps the direction of imports, and the
// links of the manual.
package contracttest
