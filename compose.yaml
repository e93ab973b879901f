# Three shards of three nodes; see docs/cluster.md. Nodes announce their service
# names, so cluster clients must be on this file's network.
name: sketchdb

x-password: &password
  SKETCHDB_REQUIREPASS: ${SKETCHDB_REQUIREPASS:?choose a password for clients}

x-node: &node
  build: .
  restart: unless-stopped
  environment:
    <<: *password
    SKETCHDB_CLUSTER_ENABLED: "yes"
    SKETCHDB_CLUSTER_SECRET: ${SKETCHDB_CLUSTER_SECRET:?choose a long random secret for the nodes}

services:
  node1:
    <<: *node
    command: [--cluster-announce-ip, node1, --http, "0.0.0.0:8080"]
    volumes: ["node1:/data"]
    ports: ["127.0.0.1:8080:8080"]
  node2:
    <<: *node
    command: [--cluster-announce-ip, node2]
    volumes: ["node2:/data"]
  node3:
    <<: *node
    command: [--cluster-announce-ip, node3]
    volumes: ["node3:/data"]
  node4:
    <<: *node
    command: [--cluster-announce-ip, node4]
    volumes: ["node4:/data"]
  node5:
    <<: *node
    command: [--cluster-announce-ip, node5]
    volumes: ["node5:/data"]
  node6:
    <<: *node
    command: [--cluster-announce-ip, node6]
    volumes: ["node6:/data"]
  node7:
    <<: *node
    command: [--cluster-announce-ip, node7]
    volumes: ["node7:/data"]
  node8:
    <<: *node
    command: [--cluster-announce-ip, node8]
    volumes: ["node8:/data"]
  node9:
    <<: *node
    command: [--cluster-announce-ip, node9]
    volumes: ["node9:/data"]

  # create changes nothing unless every node is up and empty, so this is safe to repeat.
  create:
    build: {context: ., target: shell}
    depends_on: [node1, node2, node3, node4, node5, node6, node7, node8, node9]
    environment: *password
    command:
      - sh
      - -c
      - |
        for attempt in $$(seq 60); do
          sketchdb cluster status --addr node1:6379 && exit
          sketchdb cluster create node1:6379 node2:6379 node3:6379 node4:6379 node5:6379 node6:6379 node7:6379 node8:6379 node9:6379 && exit
          sleep 1
        done
        exit 1

volumes:
  node1:
  node2:
  node3:
  node4:
  node5:
  node6:
  node7:
  node8:
  node9:
