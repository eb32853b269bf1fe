// Package testkit groups the helpers of tests and benchmarks. No product code may import it.
package testkit
