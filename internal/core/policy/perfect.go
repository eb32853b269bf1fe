package policy

import (
	"errors"
	"fmt"
	"strconv"
	"time"

	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/persist"
	"example.com/foresite/internal/core/place"
	"example.com/foresite/internal/trace/workload/demand"
)

func buildPerfect(s *settings) recipe {
	path := s.text("rates", "", "the file that generate --rates wrote with the trace")
	refresh := s.seconds("refresh", "1h", time.Minute, "how often the copies held are ranked again")
	known := &trueRates{items: map[uint64]ratedItem{}, reached: map[int32]float64{}}
	var err error
	if path == "" {
		s.fail(errors.New("it needs rates=FILE, which generate --rates writes with the trace"))
	} else if known.Rates, err = demand.Load(path); err != nil {
		s.fail(err)
	}
	return recipe{
		study: known.study,
		studied: func() error {
			if known.strangers > 0 {
				return fmt.Errorf("%s has no rate for %d of the trace's requests: generate the two together", path, known.strangers)
			}
			return nil
		},
		rules: func(p *place.Placer) place.Rules {
			return place.Rules{Evictor: func(cache *place.Cache) place.Evictor {
				site := &perfect{contest: newContest(cache), known: known, refresh: refresh}
				for _, id := range audience(p, cache.Site, known.viewed) {
					site.audience = append(site.audience, known.Site(p.Topology().Sites[id].Name))
				}
				return site
			}}
		},
	}
}

// trueRates finds the generator's rates by an item's key.
type trueRates struct {
	*demand.Rates
	items map[uint64]ratedItem
	// reached counts the requests for each place in a title; zero is the whole title.
	reached   map[int32]float64
	viewed    []bool // by site
	strangers int
}

type ratedItem struct {
	title   *demand.Title
	segment int32
}

func (t *trueRates) study(e *model.Event) {
	if e.Kind != model.Start {
		return
	}
	if t.reached[e.Segment]++; t.reached[e.Segment] == 1 {
		for name, title := range t.Titles {
			if e.Segment > 0 {
				name += "#" + strconv.Itoa(int(e.Segment-1))
			}
			t.items[model.Key(name)] = ratedItem{title, e.Segment}
		}
	}
	if t.items[e.Key].title == nil {
		t.strangers++
	}
	*model.At(&t.viewed, e.Site) = true
}

// perfect ranks by true request rates, without their daily rhythm. A segment has its title's rate,
// in proportion to the sessions of all titles that get so far.
type perfect struct {
	contest
	known    *trueRates
	audience []int // as the rates number sites
	refresh  int64
	ranked   int64 // when all the copies were last ranked
}

func (p *perfect) worth(key uint64, now int64) float64 {
	item, rate := p.known.items[key], 0.0
	for _, site := range p.audience {
		rate += p.known.Trend(item.title, site, now)
	}
	return rate * p.known.reached[item.segment]
}

func (p *perfect) Wants(e *model.Event) bool {
	if e.Time >= p.ranked+p.refresh {
		p.ranked = e.Time
		for slot := range p.cache.Slots() {
			p.Stored(slot, e)
		}
	}
	return p.wins(e.Size, p.worth(e.Key, e.Time))
}

func (p *perfect) Stored(slot place.Slot, e *model.Event) {
	p.Set(slot, p.worth(p.cache.Copy(slot).Key, e.Time))
}

func (p *perfect) Persist(c *persist.Codec) {
	p.Ranking.Persist(c)
	persist.Value(c, &p.ranked)
}
