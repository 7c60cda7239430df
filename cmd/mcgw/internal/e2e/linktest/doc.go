// Package linktest holds tests of the links between real gateway processes: on a
// slow network, with a clumsy partner, with DNS and with a proxy.
package linktest
