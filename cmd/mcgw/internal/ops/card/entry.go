package card

import (
	"errors"

	"go.yaml.in/yaml/v3"

	"mcgw.example/mcgw/cmd/mcgw/internal/ops/configedit"
	"mcgw.example/mcgw/gateway/config"
)

// writeEntry makes the partner's entry say what the card does.
func (e *edit) writeEntry(list *yaml.Node) error {
	isNew := e.index == len(list.Content)
	if isNew {
		list.Content = append(list.Content, &yaml.Node{Kind: yaml.MappingNode})
	} else if e.index > len(list.Content) {
		return errors.New("the list of partners is not written out in the file")
	}
	partner := list.Content[e.index]
	var errs []error
	if isNew {
		errs = append(errs, configedit.Set(partner, "id", e.card.ID), configedit.Set(partner, "domains", e.card.Domains))
	}
	errs = append(errs, configedit.Set(partner, "addresses", e.card.Addresses))
	_, trust := configedit.Entry(partner, "trust")
	if isNew {
		errs = append(errs, configedit.Set(trust, "name", e.card.Name), writeAgreement(partner, e.want.Partners[e.index].Agreement))
	}
	errs = append(errs, configedit.Set(trust, "roots", e.rootsFile()))
	if len(e.card.Revocations) > 0 {
		errs = append(errs, configedit.Set(trust, "revocations", e.revocationsFile()))
	}
	return errors.Join(errs...)
}

// writeAgreement spells out the terms that an operator is likely to narrow.
func writeAgreement(partner *yaml.Node, a config.Agreement) error {
	key, terms := configedit.Entry(partner, "agreement")
	key.HeadComment = "# Narrow this to what you have agreed."
	return errors.Join(
		configedit.Set(terms, "services", a.Services),
		configedit.Set(terms, "accept_sessions", a.AcceptSessions),
		configedit.Set(terms, "accept_criteria", a.AcceptCriteria),
		configedit.Set(terms, "accept_previews", a.AcceptPreviews),
		configedit.Set(terms, "send_criteria", a.SendCriteria),
		configedit.Set(terms, "attributes", a.Attributes),
		configedit.Set(terms, "max_priority", a.MaxPriority),
	)
}
