format: 1
extends: sync_fire_recall.yaml
name: sync_fire_network
description: The Sync-fire/deSync network and protocol without analyses, to extend for an experiment of your own.

record:
  synapses: null
analyses: null
expect: null
