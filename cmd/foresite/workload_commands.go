package main

type workloadCommands struct{}
