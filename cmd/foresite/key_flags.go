package main

import (
	"slices"
	"strings"

	"example.com/foresite/internal/base/cachekey"
	"example.com/foresite/internal/base/usage"
	"example.com/foresite/internal/core/topology"
	"example.com/foresite/internal/trace/logs/format"
)

// keyFlags add to the topology's rule for naming the item of a URL.
type keyFlags struct {
	KeepQuery   bool     `group:"Reading logs" help:"Keep a URL's query in the item."`
	KeepParam   []string `group:"Reading logs" placeholder:"NAME" help:"Keep only these query parameters. * stands for any text."`
	IgnoreParam []string `group:"Reading logs" placeholder:"NAME" help:"Keep the query, except for these parameters."`
	KeepHost    bool     `group:"Reading logs" help:"Keep the host in the item, from an absolute URL or from a field of its own."`
	KeepTokens  bool     `group:"Reading logs" help:"Keep the tokens that Akamai, Bunny and Wowza put in paths."`
	Rewrite     []string `group:"Reading logs" sep:"none" placeholder:"REGEXP=>TEXT" help:"Replace each match in a path, as in '^/s/[0-9a-f]+/=>/'. May be repeated."`
}

func (f *keyFlags) setKey(options *format.Options, topo *topology.Topology) (err error) {
	var spec cachekey.Spec
	if topo != nil {
		spec = topo.CacheKey.Spec()
	}
	options.KeepScheme = f.KeepHost && !spec.Host
	options.KeyAll = len(f.KeepParam)+len(f.IgnoreParam)+len(f.Rewrite) > 0
	spec.Host, spec.KeepTokens = spec.Host || f.KeepHost, spec.KeepTokens || f.KeepTokens
	spec.KeepQuery, spec.IgnoreQuery = slices.Concat(spec.KeepQuery, f.KeepParam), slices.Concat(spec.IgnoreQuery, f.IgnoreParam)
	if f.KeepQuery {
		spec.KeepQuery = []string{"*"}
	}
	for _, text := range f.Rewrite {
		match, replace, found := strings.Cut(text, "=>")
		if !found {
			return usage.Errorf("--rewrite: %q is not REGEXP=>TEXT", text)
		}
		spec.Rewrites = append(slices.Clip(spec.Rewrites), cachekey.Rewrite{Match: match, Replace: replace})
	}
	if options.Key, err = spec.Build(); err != nil {
		return usage.Errorf("the cache key: %w", err)
	}
	return nil
}
