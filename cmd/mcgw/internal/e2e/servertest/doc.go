// Package servertest tests LocalService as an MC server meets it, and criteria
// of full size, through real gateways.
package servertest
