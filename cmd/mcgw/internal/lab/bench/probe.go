package bench

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"runtime/metrics"
	"runtime/pprof"
)

// A gateway has no debug endpoint. The benchmark runs each of its own as
// `mcgw bench gateway`: that is `mcgw serve`, and also answers its parent's
// questions on standard input and output.

// question asks a process about itself. One field is set.
type question struct {
	// LiveHeap asks for the bytes that survive a collection made now.
	LiveHeap bool
	// StartProfile begins STEM.cpu.pprof, and StopProfile ends it and writes STEM.heap.pprof.
	StartProfile, StopProfile string
}

type reply struct {
	LiveHeap uint64
	Error    string
}

// AnswerProbes answers the parent's questions until it hangs up.
func AnswerProbes(in io.Reader, out io.Writer) error {
	var profile profiler
	for questions, replies := json.NewDecoder(in), json.NewEncoder(out); ; {
		var q question
		var r reply
		err := questions.Decode(&q)
		switch {
		case errors.Is(err, io.EOF):
			return nil
		case err != nil:
			return err
		case q.LiveHeap:
			r.LiveHeap = liveHeap()
		case q.StartProfile != "":
			err = profile.start(q.StartProfile)
		case q.StopProfile != "":
			err = profile.stop(q.StopProfile)
		}
		if err != nil {
			r.Error = err.Error()
		}
		if err := replies.Encode(r); err != nil {
			return err
		}
	}
}

func liveHeap() uint64 {
	runtime.GC()
	runtime.GC() // A sync.Pool keeps its buffers through one collection.
	sample := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(sample)
	return sample[0].Value.Uint64()
}

// probe is the parent's end of a gateway's pipes.
type probe struct {
	questions *json.Encoder
	replies   *json.Decoder
}

// newProbe turns `mcgw serve ARGS`, not yet started, into `mcgw bench gateway ARGS`.
func newProbe(child *exec.Cmd) (probe, error) {
	child.Args = append([]string{child.Args[0], "bench", "gateway"}, child.Args[2:]...)
	child.Stdout = nil
	in, inErr := child.StdinPipe()
	out, outErr := child.StdoutPipe()
	return probe{json.NewEncoder(in), json.NewDecoder(out)}, errors.Join(inErr, outErr)
}

func (p probe) ask(q question) (r reply, err error) {
	if err = p.questions.Encode(q); err == nil {
		err = p.replies.Decode(&r)
	}
	if err != nil {
		return r, fmt.Errorf("a gateway has stopped answering: %w", err)
	}
	if r.Error != "" {
		return r, errors.New(r.Error)
	}
	return r, nil
}

// profiler profiles its own process.
type profiler struct{ cpu *os.File }

func (p *profiler) start(stem string) (err error) {
	if p.cpu, err = os.Create(stem + ".cpu.pprof"); err != nil {
		return err
	}
	return pprof.StartCPUProfile(p.cpu)
}

func (p *profiler) stop(stem string) error {
	pprof.StopCPUProfile()
	heap, err := os.Create(stem + ".heap.pprof")
	if err != nil {
		return errors.Join(err, p.cpu.Close())
	}
	runtime.GC() // The profile is as of the last collection.
	return errors.Join(p.cpu.Close(), pprof.WriteHeapProfile(heap), heap.Close())
}

// profiled does the measured part of a workload. If profiles are wanted, it
// writes NAME[-PHASE].PROCESS.{cpu,heap}.pprof for each gateway and for this process.
func (f *fleet) profiled(phase string, work func() error) error {
	if f.ProfileDir == "" {
		return work()
	}
	if err := os.MkdirAll(f.ProfileDir, 0o755); err != nil {
		return err
	}
	stem := filepath.Join(f.ProfileDir, f.name)
	if phase != "" {
		stem += "-" + phase
	}
	for system, probe := range f.probes {
		if _, err := probe.ask(question{StartProfile: stem + ".gateway-" + string(system)}); err != nil {
			return err
		}
	}
	var own profiler
	if err := own.start(stem + ".bench"); err != nil {
		return err
	}
	failures := []error{work(), own.stop(stem + ".bench")}
	for system, probe := range f.probes {
		_, err := probe.ask(question{StopProfile: stem + ".gateway-" + string(system)})
		failures = append(failures, err)
	}
	return errors.Join(failures...)
}
