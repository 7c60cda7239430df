package bench

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"

	"golang.org/x/sync/errgroup"
	"google.golang.org/protobuf/proto"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	localv1 "mcgw.example/mcgw/api/mcgw/local/v1"
)

const (
	streams      = 4
	messageSize  = 250
	stepInMeters = 50
	// walkSteps are generated beforehand. Whoever has taken them all retraces them.
	walkSteps = 20
)

// crowd is the moving users of the primary, and the fences among them.
type crowd struct {
	fences []fence
	side   float64
	// places are by step and user. Each stream speaks for a quarter of the users.
	places [walkSteps + 1][]point
	// messages are by step and stream.
	messages [walkSteps + 1][streams][]*localv1.StreamPositionsRequest
}

// progress is how many steps the users of each stream have taken.
type progress [streams]int

// newCrowd generates 100,000 users and 1,000 fences on a 100 km square. Another
// scale changes the square too, so that they are as dense.
func (t *trial) newCrowd() (*crowd, error) {
	users := t.scaled(100_000, streams*messageSize)
	c := &crowd{side: 100_000 * math.Sqrt(float64(users)/100_000)}
	for i, center := range scatter(t.random, users/100, middle, c.side) {
		f := fence{center: center, radius: 500 + 2500*t.random.Float64()}
		if i%2 == 1 {
			f = polygon(t.random, center, f.radius, 6+t.random.IntN(11))
		}
		c.fences = append(c.fences, f)
	}
	c.places[0] = scatter(t.random, users, middle, c.side)
	for step := range walkSteps {
		for _, p := range c.places[step] {
			c.places[step+1] = append(c.places[step+1], p.toward(t.random.Float64(), stepInMeters))
		}
	}
	ids := userIDs(systemIDs[0], 0, users)
	for step, places := range c.places {
		for first := 0; first < users; first += messageSize {
			positions := make([]*adhocv1.Position, messageSize)
			for i := range positions {
				positions[i] = places[first+i].of(ids[first+i])
			}
			message, err := encoded(positions...)
			if err != nil {
				return nil, err
			}
			stream := first / (users / streams)
			c.messages[step][stream] = append(c.messages[step][stream], message)
		}
	}
	return c, nil
}

// encoded returns a message that holds its fields already encoded, so that
// sending it is a copy, and the collector has nothing in it to scan.
func encoded(positions ...*adhocv1.Position) (*localv1.StreamPositionsRequest, error) {
	wire, err := proto.Marshal(&localv1.StreamPositionsRequest{Positions: positions})
	message := &localv1.StreamPositionsRequest{}
	message.ProtoReflect().SetUnknown(wire)
	return message, err
}

func (c *crowd) size() int { return len(c.places[0]) }

// stepAfter says where on the walk somebody is who has taken so many steps.
func stepAfter(taken int) int {
	taken %= 2 * walkSteps
	return min(taken, 2*walkSteps-taken)
}

// walk sends step after step as fast as they are taken, for as long as more
// says of the steps sent so far. It returns when all are acknowledged.
func (c *crowd) walk(ctx context.Context, to localv1.LocalServiceClient, at *progress, more func(sent int) bool) error {
	walkers, ctx := errgroup.WithContext(ctx)
	for stream := range streams {
		walkers.Go(func() error {
			return feed(ctx, to, func(send sender) error {
				for sent := 0; more(sent); sent++ {
					at[stream]++
					for _, message := range c.messages[stepAfter(at[stream])][stream] {
						if err := send(message); err != nil {
							return err
						}
					}
				}
				return nil
			})
		})
	}
	return walkers.Wait()
}

type sender func(*localv1.StreamPositionsRequest) error

// feed lends produce a stream of positions, and returns once all that it sent have been taken.
func feed(ctx context.Context, to localv1.LocalServiceClient, produce func(sender) error) error {
	tasks, ctx := errgroup.WithContext(ctx)
	stream, err := to.StreamPositions(ctx)
	if err != nil {
		return err
	}
	var sent, acknowledged int
	tasks.Go(func() error {
		err := produce(func(message *localv1.StreamPositionsRequest) error {
			sent++
			return stream.Send(message)
		})
		if err != nil && !errors.Is(err, io.EOF) { // After io.EOF, Recv has the cause.
			return err
		}
		return stream.CloseSend()
	})
	tasks.Go(func() error {
		for ; ; acknowledged++ {
			if err := taken(stream.Recv()); errors.Is(err, io.EOF) {
				return nil
			} else if err != nil {
				return err
			}
		}
	})
	if err = tasks.Wait(); err == nil && acknowledged != sent {
		return fmt.Errorf("of %d messages of positions, %d were acknowledged", sent, acknowledged)
	}
	return err
}

// gather enrols a crowd at the start of its walk, and starts a session for each fence.
func (f *fleet) gather(ctx context.Context, c *crowd) ([]string, error) {
	f.say("enrolling %d users and starting %d sessions", c.size(), len(c.fences))
	if err := enrol(ctx, f.primary, 0, c.places[0]); err != nil {
		return nil, err
	}
	var criteria []*adhocv1.Criteria
	for _, fence := range c.fences {
		criteria = append(criteria, fence.criteria())
	}
	return f.callAll(ctx, criteria...)
}

// checkCrowd checks each fence's session against where the users have got to.
func (f *fleet) checkCrowd(ctx context.Context, c *crowd, sessions []string, at progress) error {
	var places []point
	for stream, taken := range at {
		share := c.size() / streams
		places = slices.Concat(places, c.places[stepAfter(taken)][stream*share:][:share])
	}
	participants := 0
	for i, fence := range c.fences {
		members := fence.members(f.primary.ID, places)
		if err := f.check(ctx, sessions[i], members); err != nil {
			return err
		}
		participants += len(members)
	}
	f.say("the %d participants of %d sessions are right", participants, len(sessions))
	return nil
}
