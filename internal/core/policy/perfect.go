package policy

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"time"

	"example.com/foresite/internal/core/model"
	"example.com/foresite/internal/core/persist"
	"example.com/foresite/internal/core/place"
)

// Rates are the true request rates of a generated trace.
type Rates struct {
	Sites  []string
	Titles map[string]Trend // by item name
}

// Trend is a title's requests a day at a time, without their daily rhythm. The site is an index of
// Rates.Sites, or negative for all of them.
type Trend func(site int, time int64) float64

// RatesLoader reads the file that the setting "rates" names.
type RatesLoader func(path string) (Rates, error)

func buildPerfect(s *settings) builders {
	path := s.text("rates", "", "the file that generate --rates wrote with the trace")
	refresh := s.seconds("refresh", "1h", time.Minute, "how often the copies held are ranked again")
	known := &trueRates{items: map[uint64]ratedItem{}, reached: map[int32]float64{}}
	var err error
	switch {
	case path == "":
		err = errors.New("it needs rates=FILE, which generate --rates writes with the trace")
	case s.loadRates == nil:
		err = errors.New("only a backtest can read its rates")
	default:
		known.Rates, err = s.loadRates(path)
	}
	if err != nil {
		s.fail(err)
	}
	return builders{
		study: known.study,
		studied: func() error {
			if known.unrated > 0 {
				return fmt.Errorf("%s has no rate for %d of the trace's requests: generate the two together", path, known.unrated)
			}
			return nil
		},
		rules: func(p *place.Placer) place.Rules {
			return place.Rules{Evictor: func(cache *place.Cache) place.Evictor {
				site := &perfect{admittingRanking: newAdmittingRanking(cache), known: known, refresh: refresh}
				for _, id := range audience(p, cache.Site, known.viewed) {
					site.audience = append(site.audience, slices.Index(known.Sites, p.Topology().Sites[id].Name))
				}
				return site
			}}
		},
	}
}

// trueRates finds the generator's rates by an item's key.
type trueRates struct {
	Rates
	items map[uint64]ratedItem
	// reached counts the requests for each place in a title; zero is the whole title.
	reached map[int32]float64
	viewed  []bool // by site
	unrated int
}

type ratedItem struct {
	trend   Trend
	segment int32
}

func (t *trueRates) study(e *model.Event) {
	if e.Kind != model.Start {
		return
	}
	t.reached[e.Segment]++
	if t.reached[e.Segment] == 1 {
		for name, trend := range t.Titles {
			if e.Segment > 0 {
				name += "#" + strconv.Itoa(int(e.Segment-1))
			}
			t.items[model.Key(name)] = ratedItem{trend, e.Segment}
		}
	}
	if t.items[e.Key].trend == nil {
		t.unrated++
	}
	*model.At(&t.viewed, e.Site) = true
}

// perfect ranks by true request rates, without their daily rhythm. A segment has its title's rate,
// in proportion to the sessions of all titles that get so far.
type perfect struct {
	admittingRanking
	known    *trueRates
	audience []int // as the rates number sites
	refresh  int64
	ranked   int64 // when all the copies were last ranked
}

func (p *perfect) worth(key uint64, now int64) float64 {
	item, rate := p.known.items[key], 0.0
	if item.trend == nil {
		return 0
	}
	for _, site := range p.audience {
		rate += item.trend(site, now)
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
	return p.admits(e.Size, p.worth(e.Key, e.Time))
}

func (p *perfect) Stored(slot place.Slot, e *model.Event) {
	p.Set(slot, p.worth(p.cache.Copy(slot).Key, e.Time))
}

func (p *perfect) Persist(c *persist.Codec) {
	p.Ranking.Persist(c)
	persist.Value(c, &p.ranked)
}
