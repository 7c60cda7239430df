package rig

import (
	"fmt"
	"os"
	"strings"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	"mcgw.example/mcgw/gateway/area"
	"mcgw.example/mcgw/gateway/config"
	"mcgw.example/mcgw/gateway/sim"
)

// ServerConfig returns what a simulated server shares with its gateway's config:
// the heartbeat interval and, if it evaluates, the default rights and the labels.
func ServerConfig(c config.Config) (sim.Config, error) {
	server := sim.Config{Heartbeat: c.Federation.HeartbeatInterval}
	if c.Evaluator != config.EvaluatorServer {
		return server, nil
	}
	server.DefaultRights, server.Labels = &adhocv1.Rights{}, map[string]*adhocv1.Criteria{}
	server.IgnoreCase = c.Policy.IgnoreCase
	for _, name := range c.Policy.DefaultRights {
		right := adhocv1.Right(adhocv1.Right_value["RIGHT_"+strings.ToUpper(name)])
		server.DefaultRights.Granted = append(server.DefaultRights.Granted, right)
	}
	for _, label := range c.Labels {
		criteria := &adhocv1.Criteria{FunctionalAliases: label.FunctionalAliases}
		for _, a := range label.Attributes {
			criteria.Attributes = append(criteria.Attributes, &adhocv1.Attribute{Key: a.Key, Values: a.Values})
		}
		for _, a := range label.Areas {
			shapes, err := shapesOf(a)
			if err != nil {
				return sim.Config{}, fmt.Errorf("label %q: %w", label.Name, err)
			}
			criteria.Areas = append(criteria.Areas, shapes...)
		}
		server.Labels[label.Name] = criteria
	}
	return server, nil
}

func shapesOf(a config.Area) ([]*adhocv1.Area, error) {
	if c := a.Circle; c != nil {
		circle := &adhocv1.Circle{Latitude: &c.Latitude, Longitude: &c.Longitude, RadiusMeters: c.RadiusMeters}
		return []*adhocv1.Area{{Shape: &adhocv1.Area_Circle{Circle: circle}}}, nil
	}
	text := []byte(a.GeoJSON)
	if a.File != "" {
		var err error
		if text, err = os.ReadFile(a.File); err != nil {
			return nil, err
		}
	}
	shapes, _, err := new(area.Reader).Areas(text)
	return shapes, err
}
