// Package wake tells a goroutine that there is work, without waiting for it.
package wake

// Up leaves a signal in a channel that has room for one, unless one is waiting
// there already.
func Up(sleeper chan<- struct{}) {
	select {
	case sleeper <- struct{}{}:
	default:
	}
}
