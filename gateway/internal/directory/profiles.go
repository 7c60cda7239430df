package directory

import (
	"runtime"
	"slices"
	"strings"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/api/refusal"
	"mcgw.example/mcgw/gateway/internal/criteria"
)

// The limits of one profile.
const (
	maxAliases = 100
	maxValues  = 256 // Of all keys together.
)

// rights has a bit for each adhocv1.Right.
type rights uint16

// own marks rights that a profile gives. Without it, the defaults apply.
const own rights = 1 << adhocv1.Right_RIGHT_UNSPECIFIED

// The top two bits hold the profile's adhocv1.Unacknowledged.
const choiceShift = 14

func (r rights) unacknowledged() adhocv1.Unacknowledged {
	return adhocv1.Unacknowledged(r >> choiceShift)
}

func rightsNamed(names []string) rights {
	var r rights
	for _, name := range names {
		r |= 1 << adhocv1.Right_value["RIGHT_"+strings.ToUpper(name)]
	}
	return r
}

func rightsOf(given *adhocv1.Rights) rights {
	if given == nil {
		return 0
	}
	r := own
	for _, right := range given.GetGranted() {
		r |= 1 << uint32(right)
	}
	return r
}

func (r rights) has(right adhocv1.Right) bool { return right > 0 && r&(1<<right) != 0 }

func (r rights) proto() *adhocv1.Rights {
	if r&own == 0 {
		return nil
	}
	p := new(adhocv1.Rights)
	for right := range adhocv1.Right(len(adhocv1.Right_name)) {
		if r.has(right) {
			p.Granted = append(p.Granted, right)
		}
	}
	return p
}

func (r *rules) grants(u *user, right adhocv1.Right) bool {
	if u.rights&own == 0 {
		return r.defaultRights.has(right)
	}
	return u.rights.has(right)
}

// NormalizeProfile checks a profile and returns its normal form: canonical IDs,
// clean text, no repeats, rights and keys in order, and no key without a value.
func NormalizeProfile(p *adhocv1.Profile) (*adhocv1.Profile, error) {
	id, err := mcid.Parse(p.GetUser())
	if err != nil {
		return nil, refusal.New(refusal.Invalid, "user: %v", err)
	}
	for _, right := range p.GetRights().GetGranted() {
		if _, known := adhocv1.Right_name[int32(right)]; !known || right == adhocv1.Right_RIGHT_UNSPECIFIED {
			return nil, refusal.New(refusal.Invalid, "rights: %v is not a right", right)
		}
	}
	if _, known := adhocv1.Unacknowledged_name[int32(p.GetUnacknowledged())]; !known {
		return nil, refusal.New(refusal.Invalid, "unacknowledged: %v is neither proceed nor abandon", p.GetUnacknowledged())
	}
	normal := &adhocv1.Profile{
		User: string(visible(id)), Rights: rightsOf(p.GetRights()).proto(), Unacknowledged: p.GetUnacknowledged(),
	}
	if n := len(p.GetFunctionalAliases()); n > maxAliases {
		return nil, refusal.New(refusal.Invalid, "functional_aliases: there are %d, and the limit is %d", n, maxAliases)
	}
	for _, given := range p.GetFunctionalAliases() {
		alias, err := mcid.Parse(given)
		if err != nil {
			return nil, refusal.New(refusal.Invalid, "functional_aliases: %v", err)
		}
		normal.FunctionalAliases = appendNew(normal.FunctionalAliases, criteria.CleanAlias(string(alias)))
	}
	if normal.Attributes, err = normalAttributes(p.GetAttributes()); err != nil {
		return nil, err
	}
	return normal, nil
}

func normalAttributes(given []*adhocv1.Attribute) ([]*adhocv1.Attribute, error) {
	var normal []*adhocv1.Attribute
	total := 0
	for _, a := range given {
		if err := criteria.CheckText(a.GetKey()); err != nil {
			return nil, refusal.New(refusal.Invalid, "an attribute's key: %v", err)
		}
		if total += len(a.GetValues()); total > maxValues {
			return nil, refusal.New(refusal.Invalid, "attributes: there are more values than the limit of %d", maxValues)
		}
		key := criteria.Clean(a.GetKey())
		i, found := slices.BinarySearchFunc(normal, key,
			func(n *adhocv1.Attribute, key string) int { return strings.Compare(n.GetKey(), key) })
		if !found && len(a.GetValues()) > 0 {
			normal = slices.Insert(normal, i, &adhocv1.Attribute{Key: key})
		}
		for _, value := range a.GetValues() {
			if err := criteria.CheckText(value); err != nil {
				return nil, refusal.New(refusal.Invalid, "a value of the attribute %q: %v", a.GetKey(), err)
			}
			normal[i].Values = appendNew(normal[i].Values, criteria.Clean(value))
		}
	}
	return normal, nil
}

func appendNew(list []string, s string) []string {
	if slices.Contains(list, s) {
		return list
	}
	return append(list, s)
}

// PutProfile adds or replaces a normal profile, or one that any release has
// journaled. The user's position stays.
func (d *Directory) PutProfile(p *adhocv1.Profile) {
	stored, traits := mcid.ID(p.GetUser()), criteria.TraitsOf(p)
	id, signature := visible(stored), signatureOf(traits.AppendTags(make([]criteria.Tag, 0, 16)))
	rights := rightsOf(p.GetRights()) | rights(p.GetUnacknowledged())<<choiceShift

	d.mu.Lock()
	defer d.mu.Unlock()
	d.profiles.Lock()
	s := d.users.exactly(id)
	if !d.supersedes(stored, id, s != 0) {
		d.profiles.Unlock()
		return
	}
	if s == 0 {
		s = d.users.add(id)
	}
	u := d.users.at(s)
	same := u.rights == rights && u.traits == traits
	if !same {
		d.words.remove(u.traits)
		d.words.add(traits)
		u.rights, u.traits, *d.users.signature(s) = rights, traits, signature
	}
	d.profiles.Unlock()
	if !same {
		d.reprofile(s)
	}
}

// BorrowsProfiles tells the store that PutProfile keeps nothing of a message but strings.
func (*Directory) BorrowsProfiles() {}

// reprofile leaves the matching to Run, as profiles come from the store's one writer.
func (d *Directory) reprofile(s slot) {
	for _, l := range d.lanes {
		d.postpone(l, s, unseen|reprofiled)
	}
}

// markedProfile is a profile that the first release journaled under an ID with
// invisible marks. It serves as that of the true ID, unless there is such a one.
type markedProfile struct {
	stored mcid.ID
	serves bool
}

// supersedes reports whether a profile that is stored under an ID replaces the user's.
func (d *Directory) supersedes(stored, id mcid.ID, known bool) bool {
	m, marked := d.marked[id]
	if stored != id {
		d.marked[id] = markedProfile{stored, m.serves || !known}
	} else if marked {
		d.marked[id] = markedProfile{m.stored, false}
	}
	return stored == id || m.serves || !known
}

// JournaledAs returns the ID, with invisible marks in it, under which the first
// release journaled a user's profile, or "". Whoever stores or deletes the
// user's profile deletes that one afterwards.
func (d *Directory) JournaledAs(id mcid.ID) mcid.ID {
	d.profiles.RLock()
	defer d.profiles.RUnlock()
	return d.marked[id].stored
}

// Delete forgets the user whose profile is stored under an ID, and who at once matches nothing.
func (d *Directory) Delete(stored mcid.ID) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.profiles.Lock()
	defer d.profiles.Unlock()
	id := visible(stored)
	s, m := d.users.exactly(id), d.marked[id]
	if m.stored == stored {
		delete(d.marked, id)
	}
	if s == 0 || stored != id && m != (markedProfile{stored, true}) {
		return
	}
	u := d.users.at(s)
	for _, m := range u.matches {
		if !m.det.stopped() {
			m.det.members.remove(s)
			d.record(m.det, id, false)
		}
	}
	if u.odd {
		d.forgetOddities(s)
	}
	d.expiries.cancel(s)
	d.places.remove(s)
	d.words.remove(u.traits)
	d.users.remove(s)
	d.reprofile(s) // Whoever gets the slot must not get its fits.
}

// MatchCount returns how many verdicts Delete would end at most.
func (d *Directory) MatchCount(id mcid.ID) int {
	d.mu.Lock()
	defer d.mu.Unlock()
	return len(d.users.at(d.users.find(id)).matches)
}

// Knows reports whether the user has a profile or has had a position.
func (d *Directory) Knows(id mcid.ID) bool {
	d.profiles.RLock()
	defer d.profiles.RUnlock()
	return d.users.find(id) != 0
}

// HasRight reports whether the user has the right. An unknown user has the default rights.
func (d *Directory) HasRight(id mcid.ID, right adhocv1.Right) bool {
	d.profiles.RLock()
	defer d.profiles.RUnlock()
	return d.rules.grants(d.users.at(d.users.find(id)), right)
}

// Grants reports whether a profile that need not be stored yet gives a right.
// A nil profile has the default rights.
func (d *Directory) Grants(p *adhocv1.Profile, right adhocv1.Right) bool {
	d.profiles.RLock()
	defer d.profiles.RUnlock()
	return d.rules.grants(&user{rights: rightsOf(p.GetRights())}, right)
}

// Unacknowledged returns the profile's choice for the user's own set-ups, if it has one.
func (d *Directory) Unacknowledged(id mcid.ID) adhocv1.Unacknowledged {
	d.profiles.RLock()
	defer d.profiles.RUnlock()
	return d.users.at(d.users.find(id)).rights.unacknowledged()
}

// AliasActive reports whether the functional alias is active for the user.
func (d *Directory) AliasActive(user, alias mcid.ID) bool {
	d.profiles.RLock()
	defer d.profiles.RUnlock()
	return d.users.at(d.users.find(user)).traits.HasAlias(alias)
}

// Len returns the number of users.
func (d *Directory) Len() int {
	d.profiles.RLock()
	defer d.profiles.RUnlock()
	return d.users.ids.count
}

// List returns up to limit users whose IDs come after the given one, in order.
func (d *Directory) List(after mcid.ID, limit int) []*adminv1.User {
	for ordered := false; !ordered; runtime.Gosched() {
		d.mu.Lock()
		ordered = d.users.order()
		d.mu.Unlock()
	}
	var list []*adminv1.User
	copies := make([]user, 0, sliceSize)
	for len(list) < limit {
		copies = copies[:0]
		d.mu.Lock()
		d.users.after(after, func(s slot) bool {
			copies = append(copies, d.shown(s))
			return len(copies) < min(sliceSize, limit-len(list))
		})
		d.mu.Unlock()
		if len(copies) == 0 {
			break
		}
		for i := range copies {
			list, after = append(list, copies[i].proto()), copies[i].id
		}
	}
	return list
}

// User returns one user as [Directory.List] does, or nil if the user is not known.
func (d *Directory) User(id mcid.ID) *adminv1.User {
	var u user
	d.locked(func() { u = d.shown(d.users.find(id)) })
	if u.id == "" {
		return nil
	}
	return u.proto()
}

func (u *user) proto() *adminv1.User {
	profile := &adhocv1.Profile{User: string(u.id), Rights: u.rights.proto(), Unacknowledged: u.rights.unacknowledged()}
	profile.FunctionalAliases, profile.Attributes = u.traits.Unpack()
	position := u.position()
	if u.origin == rostered {
		position.FixTime = nil // With one, it would be imported as a reported position.
	}
	return &adminv1.User{Profile: profile, Position: position}
}
