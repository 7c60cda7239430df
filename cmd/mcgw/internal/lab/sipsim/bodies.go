package sipsim

import (
	"fmt"
	"html"
	"strings"
)

// Service is mcptt, mcvideo or mcdata.
type Service string

// Info is what an info body says. Empty fields are left out.
type Info struct {
	// AdHoc marks an INVITE, and Kind is that of a MESSAGE, as [Message.Kind] gives it.
	AdHoc                                 bool
	Kind                                  string
	RequestURI, CallingUser, CallingGroup string
	Criteria                              string
	// Extra is more XML for anyExt.
	Extra string
}

// Info returns an info body.
func (s Service) Info(i Info) Part {
	var params, extension string
	group, criteria := "adhoc-group-call", map[Service]string{"mcptt": "call-participants-criterias", "mcvideo": "call-participants-criteria"}[s]
	request, response := "<req-type><%[1]sString>%[2]s</%[1]sString></req-type>", "<resp-type><%[1]sString>%[2]s</%[1]sString></resp-type>"
	if s == "mcdata" {
		group, criteria = "adhoc-group-data-comn", "comn-participants-criteria"
		request, response = "<request-type>%[2]s</request-type>", "<response-type>%[2]s</response-type>"
	}
	switch word := map[string]string{
		"get-userlist": "get-userlist-" + group, "add": group + "-add-participants", "remove": group + "-remove-participants",
		"release": group + "-release-notification",
	}[i.Kind] + "-request"; {
	case i.AdHoc && s == "mcdata":
		params = fmt.Sprintf(request, s, "adhoc-group-sds-session")
	case i.AdHoc:
		params = "<session-type>adhoc</session-type>"
	case strings.HasSuffix(i.Kind, "alert"):
		extension = fmt.Sprintf("<adhoc-alert-ind>%t</adhoc-alert-ind>", i.Kind == "alert")
	case i.Kind == "userlist":
		extension = fmt.Sprintf(response, s, "get-userlist-"+group+"-response")
	case i.Kind != "" && s == "mcdata":
		params = fmt.Sprintf(request, s, word)
	case i.Kind != "":
		extension = fmt.Sprintf(request, s, word)
	}
	for _, id := range [][2]string{{"request-uri", i.RequestURI}, {"calling-user-id", i.CallingUser}, {"calling-group-id", i.CallingGroup}} {
		if id[1] != "" {
			params += fmt.Sprintf("\n  <%[1]s-%[2]s><%[1]sURI>%[3]s</%[1]sURI></%[1]s-%[2]s>", s, id[0], html.EscapeString(id[1]))
		}
	}
	if i.Criteria != "" {
		extension += fmt.Sprintf("\n   <%[1]s>%[2]s</%[1]s>", criteria, html.EscapeString(i.Criteria))
	}
	return Part{"application/vnd.3gpp." + string(s) + "-info+xml", fmt.Sprintf(
		"<%[1]sinfo xmlns=\"urn:3gpp:ns:%[1]sInfo:1.0\">\n <%[1]s-Params>%[2]s\n  <anyExt>%[3]s</anyExt>\n </%[1]s-Params>\n</%[1]sinfo>",
		s, params, extension+i.Extra)}
}

func (s Service) headers() []string {
	name := string(s)
	if s == "mcdata" {
		name += ".sds"
	}
	return []string{"P-Asserted-Service: urn:urn-7:3gpp-service.ims.icsi." + name, "Accept-Contact: *;+g.3gpp." + name + ";require;explicit"}
}

// List returns a resource list.
func List(uris ...string) Part {
	var entries strings.Builder
	for _, uri := range uris {
		fmt.Fprintf(&entries, "\n <entry uri=\"%s\"/>", html.EscapeString(uri))
	}
	return Part{"application/resource-lists+xml", `<resource-lists xmlns="urn:ietf:params:xml:ns:resource-lists"><list>` + entries.String() + "\n</list></resource-lists>"}
}

// SDP returns a session description of the usual size: speech on a port, and floor control on the next but one.
func SDP(port int) Part {
	return Part{"application/sdp", fmt.Sprintf("v=0\r\no=- %[1]d 1 IN IP4 127.0.0.1\r\ns=-\r\nc=IN IP4 127.0.0.1\r\nt=0 0\r\n"+
		"m=audio %[1]d RTP/AVP 96\r\ni=speech\r\na=rtpmap:96 AMR-WB/16000\r\na=fmtp:96 mode-change-capability=2;max-red=0\r\na=ptime:20\r\n"+
		"m=application %[2]d udp MCPTT\r\na=fmtp:MCPTT mc_queueing;mc_priority=5;mc_floor_ssrc=%[1]d\r\n", port, port+2)}
}
