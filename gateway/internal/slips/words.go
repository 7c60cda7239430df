package slips

import (
	"context"
	"fmt"
	"slices"
	"unicode/utf8"

	"github.com/agnivade/levenshtein"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	"mcgw.example/mcgw/gateway/internal/criteria"
	"mcgw.example/mcgw/gateway/internal/directory"
)

// attributes warns of keys and values that no user has.
func (c *check) attributes(ctx context.Context) error {
	for _, a := range c.Criteria.GetAttributes() {
		unseen := slices.DeleteFunc(slices.Clone(a.GetValues()), func(v string) bool { return c.Users.Has(a.GetKey(), v) })
		if len(unseen) == 0 {
			continue
		}
		keys := c.Users.Keys()
		values, known := c.valuesOf(a.GetKey(), keys)
		if !known {
			c.warn("no user of system %s has the attribute %q%s", c.ID, a.GetKey(), c.hint(a.GetKey(), keys.Listed))
			continue
		}
		listed := make(map[string]bool, len(values.Listed))
		for _, value := range values.Listed {
			listed[c.Letters.Form(value)] = true
		}
		for _, value := range unseen {
			has, err := listed[c.Letters.Form(value)], ctx.Err()
			if !has && values.More {
				one := &adhocv1.Attribute{Key: a.GetKey(), Values: []string{value}}
				has, err = c.anybody(ctx, &adhocv1.Criteria{Attributes: []*adhocv1.Attribute{one}})
			}
			if has {
				continue
			} else if err != nil {
				return err
			}
			c.warn("no user of system %s has the value %q for %q%s", c.ID, value, a.GetKey(), c.hint(value, values.Listed))
		}
	}
	return nil
}

// valuesOf returns the values under every spelling of a key that counts as the same.
func (c *check) valuesOf(key string, keys directory.Words) (all directory.Words, known bool) {
	all.More, key = keys.More, c.Letters.Form(key)
	for _, spelling := range keys.Listed {
		if c.Letters.Form(spelling) == key {
			values := c.Users.Values(spelling)
			all, known = directory.Words{Listed: append(all.Listed, values.Listed...), More: all.More || values.More}, true
		}
	}
	return all, known || keys.More
}

// labels warns of labels that are not defined, and of those that nobody fits.
func (c *check) labels(ctx context.Context) error {
	for _, name := range c.Criteria.GetLabels() {
		if names := c.Labels.Names(); !c.Letters.Among(names, name) {
			c.warn("system %s does not define the label %q%s", c.ID, name, c.hint(name, names))
		} else if fits, err := c.anybody(ctx, &adhocv1.Criteria{Labels: []string{name}}); err != nil {
			return err
		} else if !fits {
			c.warn("no user of system %s fits the label %q", c.ID, name)
		}
	}
	return nil
}

// hint returns a clause that names the nearest spelling, if there is any.
func (c *check) hint(word string, known []string) string {
	if len(known) == 0 || len(c.found) >= maxWarnings {
		return ""
	}
	word = criteria.AnyCase.Form(word)
	nearest, least := "", -1
	for _, candidate := range known {
		d := levenshtein.ComputeDistance(word, criteria.AnyCase.Form(candidate))
		if least < 0 || d < least || d == least && candidate < nearest {
			nearest, least = candidate, d
		}
	}
	switch {
	case least == 0:
		return fmt.Sprintf("; did you mean %q? Letter case matters, as policy.ignore_case is off", nearest)
	case 2*least <= utf8.RuneCountInString(word):
		return fmt.Sprintf("; did you mean %q?", nearest)
	}
	return fmt.Sprintf("; the nearest spelling is %q", nearest)
}
