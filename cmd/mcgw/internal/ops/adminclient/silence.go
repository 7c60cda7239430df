package adminclient

import (
	"context"
	"fmt"
	"time"
)

// Within waits for the next message of one of c's streams, which cancel ends. A
// gateway that sends nothing for the limit is unreachable; 0 means no limit.
func (c *Client) Within[T any](limit time.Duration, cancel context.CancelFunc, receive func() (T, error)) (T, error) {
	if limit <= 0 {
		return receive()
	}
	timer := time.AfterFunc(limit, cancel)
	message, err := receive()
	if !timer.Stop() {
		err = &UnreachableError{c.URL(), fmt.Errorf("it has sent nothing for %v", limit)}
	}
	return message, err
}
