package scenario

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/api/wake"
	"mcgw.example/mcgw/cmd/mcgw/internal/lab/rig"
	"mcgw.example/mcgw/gateway/config"
	"mcgw.example/mcgw/gateway/sim"
)

// Options say how to run a scenario.
type Options struct {
	// Dir gets the systems' files and logs.
	Dir string
	// Evaluator, if set, replaces that of every system.
	Evaluator config.Evaluator
	// Timeout bounds each step, on top of any time that the step itself asks for.
	Timeout time.Duration
	// Warn, if set, is told where the file passes without having looked. With
	// Strict, that fails the run instead.
	Warn   func(string)
	Strict bool
	// Rig, if set, has the last word on how the systems are run.
	Rig func(*rig.Options)
}

// ErrSkipped is returned for a scenario that rules out the evaluator of the options.
var ErrSkipped = errors.New("the scenario is for the other evaluator")

// runner plays one scenario on a rig.
type runner struct {
	player
	rig     *rig.Rig
	timeout time.Duration
	inbox   inbox
}

// Run starts the systems and plays the steps. An error names the step that
// failed, and says how what was found differs from what was expected.
func (s *Scenario) Run(ctx context.Context, o Options) (err error) {
	only := config.Evaluator(s.OnlyEvaluator)
	if only != "" && o.Evaluator != "" && only != o.Evaluator {
		return ErrSkipped
	}
	r := &runner{timeout: cmp.Or(o.Timeout, 20*time.Second)}
	r.player = player{
		cast: newCast(), service: s.Service, named: map[sessionName]*session{},
		server: func(id systemID) *sim.Server { return r.system(id).Server },
		admin:  func(id systemID) adminv1.AdminServiceClient { return r.system(id).Admin },
	}
	options := rig.Options{Dir: o.Dir, Proxies: true}
	for _, p := range s.links() {
		options.Links = append(options.Links, [2]mcid.System{mcid.System(p[0]), mcid.System(p[1])})
	}
	for _, sys := range s.Systems {
		id := mcid.System(sys.ID)
		if err := r.cast.add(systemID(id), rig.Domain(id), sys.Users); err != nil {
			return err
		}
		sys.Evaluator = cmp.Or(evaluator(o.Evaluator), sys.Evaluator, s.OnlyEvaluator)
		options.Systems = append(options.Systems,
			rig.Spec{ID: id, Users: r.cast.of(systemID(id)), Configure: sys.configure, Observe: r.inbox.add})
	}
	if o.Rig != nil {
		o.Rig(&options)
	}
	starting, cancel := context.WithTimeout(ctx, r.timeout)
	defer cancel()
	if r.rig, err = rig.Start(starting, options); err != nil {
		return fmt.Errorf("the systems did not start: %w", err)
	}
	defer func() { err = errors.Join(err, r.rig.Close()) }()

	blind := blindSpots{cast: r.cast}
	for i, step := range s.Steps {
		place := fmt.Sprintf("step %d (%s, line %d)", i+1, step.kind, step.line)
		if err := r.step(ctx, step); err != nil {
			return fmt.Errorf("%s:\n  %s", place, strings.ReplaceAll(err.Error(), "\n", "\n  "))
		}
		blind.follow(place, step.Expect, r.last)
	}
	return o.report(blind.warnings())
}

func (o Options) report(warnings []string) error {
	switch {
	case o.Strict && len(warnings) > 0:
		return errors.New(strings.Join(warnings, "\n"))
	case o.Warn != nil:
		for _, warning := range warnings {
			o.Warn(warning)
		}
	}
	return nil
}

func (r *runner) system(id systemID) *rig.System { return r.rig.System(mcid.System(id)) }

func (r *runner) step(ctx context.Context, s step) error {
	own := cmp.Or(s.Wait, s.Media, new(time.Duration))
	if s.Expect != nil {
		own = &s.Expect.Within
	}
	ctx, cancel := context.WithTimeout(ctx, r.timeout+*own)
	defer cancel()

	var err error
	switch {
	case s.Expect != nil:
		return r.expect(ctx, s.Expect)
	case s.Cut != nil:
		r.rig.Link(mcid.System(s.Cut[0]), mcid.System(s.Cut[1])).Cut()
	case s.Heal != nil:
		r.rig.Link(mcid.System(s.Heal[0]), mcid.System(s.Heal[1])).Heal()
	case s.Reload != nil:
		return r.reload(ctx, s.Reload)
	case s.Restart != nil:
		err = r.system(*s.Restart).Restart()
	case s.Wipe != nil:
		err = r.system(*s.Wipe).Wipe()
	case s.Stop != nil:
		err = r.system(*s.Stop).Stop()
	case s.Resume != nil:
		err = r.system(*s.Resume).Start()
	case s.Detach != nil:
		err = r.system(*s.Detach).Detach()
	case s.Attach != nil:
		r.system(*s.Attach).Attach()
	case s.RestartServer != nil:
		err = r.system(*s.RestartServer).ReplaceServer(r.cast.of(*s.RestartServer))
	default:
		err = r.play(ctx, s)
	}
	if err != nil {
		return err
	}
	return r.rig.Settle(ctx)
}

func (r *runner) reload(ctx context.Context, step *reload) error {
	system := r.system(step.System)
	for _, g := range system.Gateways {
		if err := step.Settings.apply(&g.Config); err != nil {
			return err
		}
	}
	return system.Reload(ctx)
}

// expect looks once, or again and again for as long as the expectation allows.
func (r *runner) expect(ctx context.Context, e *expectation) error {
	session := r.current
	if e.In != "" {
		var err error
		if session, err = r.session(e.In); err != nil {
			return err
		}
	}
	for deadline := time.Now().Add(e.Within); ; {
		events := r.inbox.snapshot()
		got, differences, err := r.observe(ctx, e, session, events)
		if err != nil {
			return err
		}
		if differences = append(compare(e.Facts, got), differences...); len(differences) == 0 {
			events.markSeen(e, session)
			return nil
		}
		if !time.Now().Before(deadline) {
			if r.last != nil && r.last.refusal != nil {
				differences = append(differences, fmt.Sprintf("the last request was refused: %q", r.last.refusal))
			}
			return errors.New(strings.Join(differences, "\n"))
		}
		if !wake.After(ctx, 20*time.Millisecond) {
			return ctx.Err()
		}
		if err := r.rig.Settle(ctx); err != nil {
			return err
		}
	}
}
