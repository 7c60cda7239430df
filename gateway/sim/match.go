package sim

import (
	"maps"
	"math"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	localv1 "mcgw.example/mcgw/api/mcgw/local/v1"
	"mcgw.example/mcgw/api/wake"
)

// determination is the evaluation of one Determine. It tests each user against
// each term, and shares no code with the gateway, so that either checks the other.
type determination struct {
	sessionID, id string
	criteria      *adhocv1.Criteria
	// sequence and matching are as of the last report that was queued.
	sequence uint64
	matching map[string]bool
	// unsent is that report, if it is one of changes and can still take more.
	unsent *localv1.ReportMatchesRequest
}

// determine reports the whole set of matches, in pieces.
func (s *Server) determine(sessionID string, request *localv1.Determine) {
	if old := s.determinations[sessionID]; old != nil && old.id == request.GetDeterminationId() {
		return
	}
	d := &determination{
		sessionID: sessionID, id: request.GetDeterminationId(),
		criteria: request.GetCriteria(), matching: map[string]bool{},
	}
	s.determinations[sessionID] = d
	var all []string
	for id, user := range s.users {
		if s.selects(d.criteria, user) {
			d.matching[id] = true
			all = append(all, id)
		}
	}
	slices.Sort(all)
	for ; len(all) > batchSize; all = all[batchSize:] {
		s.report(d, &localv1.ReportMatchesRequest{Add: all[:batchSize]})
	}
	defined := func(name string) bool { return s.anyLabel(name, func(*adhocv1.Criteria) bool { return true }) }
	unknown := slices.DeleteFunc(slices.Clone(d.criteria.GetLabels()), defined)
	s.report(d, &localv1.ReportMatchesRequest{Add: all, Complete: true, UnknownLabels: unknown})
}

// Redefine replaces the config's Labels and DefaultRights, and reports the users
// who start or stop matching by that.
func (s *Server) Redefine(labels map[string]*adhocv1.Criteria, defaultRights *adhocv1.Rights) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.cfg.Labels, s.cfg.DefaultRights = labels, defaultRights
	s.reevaluate(slices.Sorted(maps.Keys(s.users)))
}

// reevaluate reports those of the users who have started or stopped matching.
func (s *Server) reevaluate(ids []string) {
	for _, d := range s.determinations {
		for batch := range slices.Chunk(ids, batchSize) {
			var add, remove []string
			for _, id := range batch {
				switch matches := s.selects(d.criteria, s.users[id]); {
				case matches && !d.matching[id]:
					d.matching[id], add = true, append(add, id)
				case !matches && d.matching[id]:
					delete(d.matching, id)
					remove = append(remove, id)
				}
			}
			if len(add)+len(remove) > 0 {
				s.reportChanges(d, add, remove)
			}
		}
	}
}

// reportChanges folds changes into a report that is still waiting, so that a
// gateway that is slow to commit gets fewer reports and not older ones.
func (s *Server) reportChanges(d *determination, add, remove []string) {
	r := d.unsent
	if r == nil || len(r.GetAdd())+len(r.GetRemove())+len(add)+len(remove) > batchSize {
		d.unsent = &localv1.ReportMatchesRequest{Add: add, Remove: remove}
		s.report(d, d.unsent)
		return
	}
	r.Add = append(slices.DeleteFunc(r.Add, func(id string) bool { return !d.matching[id] }), add...)
	r.Remove = append(slices.DeleteFunc(r.Remove, func(id string) bool { return d.matching[id] }), remove...)
}

func (s *Server) report(d *determination, report *localv1.ReportMatchesRequest) {
	d.sequence++
	report.SessionId, report.DeterminationId, report.Sequence = d.sessionID, d.id, d.sequence
	s.matches = append(s.matches, report)
	wake.Up(s.matchesDue)
}

func (s *Server) selects(criteria *adhocv1.Criteria, user *User) bool {
	rights := user.Profile.GetRights()
	if rights == nil {
		rights = s.cfg.DefaultRights
	}
	if rights != nil && !slices.Contains(rights.GetGranted(), adhocv1.Right_RIGHT_PARTICIPATE) {
		return false
	}
	return s.fits(criteria, user) && anyOrAbsent(criteria.GetLabels(), func(name string) bool {
		return s.anyLabel(name, func(label *adhocv1.Criteria) bool { return s.fits(label, user) })
	})
}

// anyLabel reports whether a label of this name is defined, and holds.
func (s *Server) anyLabel(name string, holds func(*adhocv1.Criteria) bool) bool {
	for own, label := range s.cfg.Labels {
		if label != nil && s.same(own, name) && holds(label) {
			return true
		}
	}
	return false
}

// same compares two keys, values or labels.
func (s *Server) same(a, b string) bool {
	if a == b {
		return true
	}
	if a, b = plain(a), plain(b); s.cfg.IgnoreCase {
		a, b = lower(a), lower(b)
	}
	return a == b
}

// plain returns a text in NFC, without invisible format characters around it.
func plain(text string) string {
	return norm.NFC.String(strings.TrimFunc(text, func(r rune) bool { return unicode.Is(unicode.Cf, r) }))
}

// lower goes by way of the upper case, in which final sigma and dotless i are like the others.
func lower(text string) string {
	return strings.ReplaceAll(strings.ToLower(strings.ToUpper(text)), "ß", "ss")
}

var escapedText = regexp.MustCompile(`(%[89A-F][0-9A-F])+`)

// plainAlias is plain for the user part of an alias or a pattern, which escapes all beyond ASCII.
func plainAlias(alias string) string {
	if strings.Contains(alias, "%") {
		alias = escapedText.ReplaceAllStringFunc(alias, func(escaped string) string {
			text, _ := url.PathUnescape(escaped) // The expression fits only sound escapes.
			return text
		})
	}
	user, host, hasHost := strings.Cut(alias, "@")
	start := strings.IndexByte(user, ':') + 1
	if clean := plain(user[start:]); clean == user[start:] {
		return alias
	} else if alias = user[:start] + clean; hasHost {
		alias += "@" + host
	}
	return alias
}

// fits tests the terms that criteria and labels have in common.
func (s *Server) fits(criteria *adhocv1.Criteria, user *User) bool {
	for _, wanted := range criteria.GetAttributes() {
		if !slices.ContainsFunc(user.Profile.GetAttributes(), func(own *adhocv1.Attribute) bool {
			return s.same(own.GetKey(), wanted.GetKey()) && slices.ContainsFunc(own.GetValues(), func(has string) bool {
				return slices.ContainsFunc(wanted.GetValues(), func(value string) bool { return s.same(has, value) })
			})
		}) {
			return false
		}
	}
	return anyOrAbsent(criteria.GetFunctionalAliases(), func(pattern string) bool {
		return slices.ContainsFunc(user.Profile.GetFunctionalAliases(), func(alias string) bool {
			return glob(plainAlias(pattern), plainAlias(alias))
		})
	}) && anyOrAbsent(criteria.GetAreas(), func(area *adhocv1.Area) bool {
		return user.Position != nil && contains(area, user.Position.GetLatitude(), user.Position.GetLongitude())
	})
}

func anyOrAbsent[T any](term []T, holds func(T) bool) bool {
	return len(term) == 0 || slices.ContainsFunc(term, holds)
}

// glob reports whether text fits a pattern in which * stands for any run of characters.
func glob(pattern, text string) bool {
	first, pattern, wild := strings.Cut(pattern, "*")
	if !wild {
		return first == text
	}
	text, ok := strings.CutPrefix(text, first)
	for ok {
		var part string
		if part, pattern, wild = strings.Cut(pattern, "*"); !wild {
			return strings.HasSuffix(text, part)
		}
		_, text, ok = strings.Cut(text, part)
	}
	return false
}

func contains(area *adhocv1.Area, latitude, longitude float64) bool {
	if circle := area.GetCircle(); circle != nil {
		return distance(circle.GetLatitude(), circle.GetLongitude(), latitude, longitude) <= circle.GetRadiusMeters()
	}
	rings := area.GetPolygon().GetRings()
	within := func(ring *adhocv1.Ring) bool { return encloses(ring.GetCoordinates(), longitude, latitude) }
	return len(rings) > 0 && within(rings[0]) && !slices.ContainsFunc(rings[1:], within)
}

// distance is the haversine formula, in metres.
func distance(latitude1, longitude1, latitude2, longitude2 float64) float64 {
	const earthRadius, radians = 6_371_008.8, math.Pi / 180
	north, east := math.Sin((latitude2-latitude1)*radians/2), math.Sin((longitude2-longitude1)*radians/2)
	h := north*north + math.Cos(latitude1*radians)*math.Cos(latitude2*radians)*east*east
	return 2 * earthRadius * math.Asin(math.Sqrt(min(h, 1)))
}

// encloses casts a ray eastwards from a point, and counts the edges that it
// crosses. That is enough, since the gateway cuts polygons at the antimeridian.
func encloses(ring []float64, x, y float64) bool {
	inside := false
	for i, j := 0, len(ring)-2; i+1 < len(ring); i, j = i+2, i {
		x1, y1, x2, y2 := ring[j], ring[j+1], ring[i], ring[i+1]
		if (y1 > y) != (y2 > y) && x < x1+(y-y1)/(y2-y1)*(x2-x1) {
			inside = !inside
		}
	}
	return inside
}
