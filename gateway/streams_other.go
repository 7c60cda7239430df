//go:build !linux

package gateway

import (
	"errors"
	"net"
	"time"
)

// limitUnacknowledged needs Linux. Elsewhere TCP's own limit applies.
func limitUnacknowledged(*net.TCPConn, time.Duration) error { return errors.ErrUnsupported }
