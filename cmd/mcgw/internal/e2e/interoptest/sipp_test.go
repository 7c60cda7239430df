package interoptest

import (
	"bytes"
	"fmt"
	"maps"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"mcgw.example/mcgw/cmd/mcgw/internal/lab/rig"
)

// keys are what a scenario has in square brackets.
type keys map[string]string

// play is one run of SIPp, which plays one call of a scenario.
type play struct {
	t                  *testing.T
	name, dir, address string
	process            *exec.Cmd
}

// play starts a scenario on an address. One that starts by sending sends to the proxy.
func (s *system) play(name, address string, given keys, args ...string) *play {
	p := &play{t: s.t, name: name + " at " + string(s.ID), dir: s.t.TempDir(), address: address}
	must(0, os.WriteFile(filepath.Join(p.dir, "tone.ulaw"), bytes.Repeat([]byte(tone), 1000), 0o600))
	must(0, os.WriteFile(filepath.Join(p.dir, "scenario.xml"), must(os.ReadFile("testdata/"+name+".xml")), 0o600))
	_, port, _ := strings.Cut(address, ":")
	args = append([]string{
		s.Proxy, "-sf", "scenario.xml", "-m", "1", "-i", "127.0.0.1", "-p", port, "-mi", "127.0.0.1", "-mp", strconv.Itoa(udpPort(s.t)),
		"-ci", "127.0.0.1", "-nostdin", "-trace_logs", "-log_file", "log", "-trace_err", "-error_file", "errors",
		"-timeout", fmt.Sprint(patience.Seconds()), "-timeout_error", "-cid_str", "call-" + port,
	}, args...)
	all := keys{
		"domain": rig.Domain(s.ID), "uri": "sip:gateway@" + rig.Domain(s.ID), "family": s.service.family, "icsi": s.service.icsi,
		"focus": map[bool]string{true: ";isfocus", false: ";audio"}[s.ID == "a"], "interval": "1800", "port": "9",
	}
	maps.Copy(all, given)
	for key, value := range all {
		args = append(args, "-key", key, value)
	}
	p.process = exec.CommandContext(s.t.Context(), "sipp", args...)
	p.process.Dir = p.dir
	must(0, p.process.Start())
	s.t.Cleanup(func() {
		if _ = p.process.Wait(); s.t.Failed() {
			s.t.Logf("%s: %.1500s", p.name, read(filepath.Join(p.dir, "errors")))
		}
	})
	return p
}

// sends plays a scenario that starts with a request.
func (s *system) sends(name string, given keys) *play { return s.play(name, udpAddress(s.t), given) }

// hears takes the gateway's next MESSAGE, which the proxy repeats until then, and returns it.
func (s *system) hears() string {
	s.t.Helper()
	return s.play("hear", s.Messages, nil).end()
}

// proceed lets a scenario go on that waits for the test's word.
func (p *play) proceed() {
	conn := must(new(net.Dialer).DialContext(p.t.Context(), "udp", p.address))
	defer conn.Close()
	_, port, _ := strings.Cut(p.address, ":")
	must(fmt.Fprintf(conn, "INFO sip:sipp SIP/2.0\r\nTo: <sip:sipp>\r\nCall-ID: call-%s\r\nCSeq: 1 INFO\r\nContent-Length: 0\r\n\r\n", port))
}

// log returns the messages that the scenario has logged so far.
func (p *play) log() string { return read(filepath.Join(p.dir, "log")) }

// end waits for the scenario to succeed, and returns its log.
func (p *play) end() string {
	p.t.Helper()
	if err := p.process.Wait(); err != nil {
		p.t.Fatalf("%s: %v\n%s", p.name, err, p.log())
	}
	return p.log()
}

// service has the words of one MC service.
type service struct{ family, icsi, group, criteria, marker string }

var (
	mcptt    = service{"mcptt", "mcptt", "adhoc-group-call", "call-participants-criterias", "<session-type>adhoc</session-type>"}
	services = []service{
		mcptt,
		{"mcvideo", "mcvideo", "adhoc-group-call", "call-participants-criteria", mcptt.marker},
		{"mcdata", "mcdata.sds", "adhoc-group-data-comn", "comn-participants-criteria", "<request-type>adhoc-group-sds-session</request-type>"},
		{"mcdata", "mcdata.fd", "adhoc-group-data-comn", "comn-participants-criteria", "<request-type>adhoc-group-fd-session</request-type>"},
	}
)

func (s service) id(element, uri string) string {
	return fmt.Sprintf("<%[1]s-%[2]s><%[1]sURI>%[3]s</%[1]sURI></%[1]s-%[2]s>", s.family, element, uri)
}

// about returns the keys of a MESSAGE about the group. A * in its kind stands for the service's word for a group.
func (s service) about(kind, criteria string, users ...string) keys {
	var lead, extension, entries string
	switch kind = strings.Replace(kind, "*", s.group, 1); {
	case s.family == "mcdata" && strings.HasSuffix(kind, "response"):
		extension = "<response-type>" + kind + "</response-type>"
	case s.family == "mcdata":
		lead = "<request-type>" + kind + "</request-type>"
	case strings.HasSuffix(kind, "response"):
		extension = fmt.Sprintf("<resp-type><%[1]sString>%[2]s</%[1]sString></resp-type>", s.family, kind)
	default:
		extension = fmt.Sprintf("<req-type><%[1]sString>%[2]s</%[1]sString></req-type>", s.family, kind)
	}
	if criteria != "" {
		extension += fmt.Sprintf("<%[1]s>%[2]s</%[1]s>", s.criteria, criteria)
	}
	for _, user := range users {
		entries += `<entry uri="` + user + `"/>`
	}
	return keys{"params": lead + s.id("request-uri", group) + "<anyExt>" + extension + "</anyExt>", "entries": entries}
}

func (s service) invitation(user string) keys {
	return keys{"params": s.marker + s.id("request-uri", user) + s.id("calling-user-id", ann) + s.id("calling-group-id", group)}
}
