package interoptest

import (
	"context"
	"errors"
	"fmt"
	"io"
	"mime"
	"mime/multipart"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"testing"
)

func run(t *testing.T, input, program string, args ...string) (string, error) {
	cmd := exec.CommandContext(context.WithoutCancel(t.Context()), program, args...)
	cmd.Stdin = strings.NewReader(input)
	out, err := cmd.Output()
	if exit, failed := errors.AsType[*exec.ExitError](err); failed {
		err = fmt.Errorf("%s: %s", program, exit.Stderr)
	}
	return string(out), err
}

// inspect returns what tshark and xmllint find wrong with some messages.
func inspect(t *testing.T, messages []string) (faults []string) {
	var dump strings.Builder
	for _, m := range messages {
		fmt.Fprintf(&dump, "000000 % x\n", m)
		head, body, _ := strings.Cut(m, "\r\n\r\n")
		for _, document := range documents(contentType.FindString(head), body) {
			// The second test is that each element is in a namespace.
			if strays, err := run(t, document, "xmllint", "--nonet", "--xpath", "count(//*[namespace-uri()=''])", "-"); err != nil || strings.TrimSpace(strays) != "0" {
				faults = append(faults, fmt.Sprintf("%s elements without a namespace, %v, in %s", strays, err, document))
			}
		}
	}
	capture := must(run(t, dump.String(), "text2pcap", "-q", "-T", "5060,5060", "-", "-"))
	frames := must(run(t, capture, "tshark", "-n", "-r", "-", "-T", "fields", "-e", "sip.CSeq.method", "-e", "_ws.expert.message"))
	lines := slices.Collect(strings.Lines(frames))
	if len(lines) != len(messages) || len(messages) == 0 {
		return append(faults, fmt.Sprintf("tshark finds %d frames in %d messages", len(lines), len(messages)))
	}
	for i, line := range lines {
		if method, remarks, _ := strings.Cut(line, "\t"); method == "" || strings.TrimSpace(remarks) != "" {
			faults = append(faults, fmt.Sprintf("tshark says %q of %s", line, messages[i]))
		}
	}
	return faults
}

var contentType = regexp.MustCompile(`(?m)^Content-Type: [^\r]*`)

// documents returns the XML in a body.
func documents(header, body string) (found []string) {
	kind, params, _ := mime.ParseMediaType(strings.TrimPrefix(header, "Content-Type: "))
	if strings.HasSuffix(kind, "+xml") {
		return []string{body}
	}
	for parts := multipart.NewReader(strings.NewReader(body), params["boundary"]); ; {
		part, err := parts.NextPart()
		if err != nil {
			return found
		}
		found = append(found, documents(part.Header.Get("Content-Type"), string(must(io.ReadAll(part))))...)
	}
}

func TestTheInspectionFindsFaults(t *testing.T) {
	requireTools(t)
	t.Parallel()
	message := func(header, body string) string {
		return fmt.Sprintf("MESSAGE sip:a@a.example SIP/2.0\r\nVia: SIP/2.0/TCP h;branch=z9hG4bK1\r\nFrom: <sip:b@a.example>;tag=1\r\nTo: <sip:a@a.example>\r\n"+
			"Call-ID: 1\r\nCSeq: 1 MESSAGE\r\n%sContent-Type: application/resource-lists+xml\r\nContent-Length: %d\r\n\r\n%s", header, len(body), body)
	}
	if faults := inspect(t, []string{message("", `<a xmlns="urn:a"/>`)}); len(faults) > 0 {
		t.Errorf("a sound message has the faults %v", faults)
	}
	for _, m := range []string{message("", "<a/>"), message("", `<a xmlns="urn:a">`), message("no colon\r\n", `<a xmlns="urn:a"/>`), "not SIP\r\n\r\n"} {
		if len(inspect(t, []string{m})) == 0 {
			t.Errorf("no fault is found in %q", m)
		}
	}
}
