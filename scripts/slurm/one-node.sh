#!/usr/bin/env bash
# Starts a one-node Slurm, runs a command with it, and stops it. Usage, as root: one-node.sh COMMAND...
#
# It needs Debian's slurm-wlm. All of it lives in namespaces of its own, whose only network is loopback.
set -euo pipefail

if [[ $$ != 1 ]]; then
    exec unshare --net --uts --pid --fork --kill-child --mount-proc "$0" "$@"
fi
ip link set lo up
# With 127.0.0.1 alone, the resolver takes IPv4 for unconfigured and finds no host.
ip address add 127.0.0.2/8 dev lo
hostname localhost

state=$(mktemp -d)
trap 'rm -rf "$state"' EXIT
chmod 755 "$state"
mkdir "$state/controller" "$state/node"
export SLURM_CONF=$state/slurm.conf
cat >"$SLURM_CONF" <<CONF
ClusterName=kqfuzz
SlurmctldHost=localhost(127.0.0.1)
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
SlurmUser=root
AuthInfo=socket=$state/munge.socket,cred_expire=10
StateSaveLocation=$state/controller
SlurmdSpoolDir=$state/node
SlurmctldPidFile=$state/controller.pid
SlurmdPidFile=$state/node.pid
ProctrackType=proctrack/linuxproc
SelectType=select/cons_tres
SchedulerParameters=sched_interval=1
MpiDefault=none
NodeName=localhost NodeAddr=127.0.0.1 CPUs=$(nproc)
PartitionName=all Nodes=localhost Default=YES
CONF

mungekey --create --keyfile="$state/munge.key"
munged --foreground --force --key-file="$state/munge.key" --socket="$state/munge.socket" \
    --pid-file="$state/munge.pid" --seed-file="$state/munge.seed" &>"$state/munge.log" &
until [[ -S $state/munge.socket ]] || ((SECONDS > 10)); do sleep 0.1; done
slurmctld -D &>"$state/controller.log" &
slurmd -D &>"$state/node.log" &
until [[ $(sinfo --noheader --format=%T 2>/dev/null) == idle ]]; do
    ((SECONDS < 60)) || { tail "$state"/*.log >&2 && exit 2; }
    sleep 0.5
done

# The daemons end with this script, which is the first process of their namespace.
"$@"
