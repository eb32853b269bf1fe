package main

import (
	"fmt"

	"example.com/foresite/internal/base/secret"
	"example.com/foresite/internal/base/usage"
)

// tokenSource says where a token comes from, and where it goes.
type tokenSource struct {
	flag, path string
	variable   secret.Variable
	token      *secret.Text
}

// name is the flag or the variable, whichever is read.
func (s tokenSource) name() string {
	if s.path != "" {
		return s.flag
	}
	return string(s.variable)
}

// loadTokens refuses two that are equal, since the holder of one would have the rights of both.
func loadTokens(sources ...tokenSource) error {
	for i, source := range sources {
		token, err := secret.Load(source.path, source.variable)
		if err != nil {
			return fmt.Errorf("%s: %w", source.flag, err)
		}
		for _, earlier := range sources[:i] {
			if earlier.token.Is(token.Reveal()) {
				return usage.Errorf("%s and %s hold the same token: give each its own, or whoever has it gets the rights of both", earlier.name(), source.name())
			}
		}
		*source.token = token
	}
	return nil
}
