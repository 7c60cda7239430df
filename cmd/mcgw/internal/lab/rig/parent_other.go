//go:build !linux

package rig

import "syscall"

// dieWithParent has no way to ask for that here, so only Close ends the gateways.
func dieWithParent() *syscall.SysProcAttr { return nil }
