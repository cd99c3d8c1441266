//! Where a dev node may be. Any server can call itself anvil, and a dev node is sent transactions
//! from public keys with no question asked.

use std::{net::IpAddr, sync::OnceLock};

use url::Host;

use crate::Endpoint;

static ALLOWED: OnceLock<Vec<Host>> = OnceLock::new();

/// Lets these hosts have dev nodes too, for the whole process. Only the first call counts.
pub fn allow_dev_hosts(hosts: Vec<Host>) {
    ALLOWED.get_or_init(|| hosts);
}

impl Endpoint {
    /// Whether its host is loopback, private, a name without dots, or allowed by the user.
    pub fn may_be_dev(&self) -> bool {
        let Some(host) = self.secret_url().host() else { return false };
        let is_near = match host {
            Host::Domain(name) => !name.contains('.'),
            Host::Ipv4(ip) => is_private(ip.into()),
            Host::Ipv6(ip) => is_private(ip.to_canonical()),
        };
        is_near || ALLOWED.get().is_some_and(|allowed| allowed.contains(&host.to_owned()))
    }
}

fn is_private(ip: IpAddr) -> bool {
    ip.is_loopback()
        || ip.is_unspecified()
        || match ip {
            IpAddr::V4(ip) => ip.is_private(),
            IpAddr::V6(ip) => ip.is_unique_local(),
        }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_near_hosts_may_have_dev_nodes() {
        let near = "localhost anvil 127.0.0.2 0.0.0.0 10.1.2.3 172.31.0.1 192.168.1.9 [::1] [fd00::1] [::ffff:10.0.0.1]";
        // 3405803783 is 203.0.113.7 written without dots.
        let far = "node.example localhost.example 10.0.0.1.example localhost@node.example 203.0.113.7 3405803783 172.32.0.1 [2001:db8::1] [::ffff:203.0.113.7]";
        for (hosts, expected) in [(near, true), (far, false)] {
            for host in hosts.split(' ') {
                let endpoint: Endpoint = format!("http://{host}:8545").parse().unwrap();
                assert_eq!(endpoint.may_be_dev(), expected, "{host}");
            }
        }
    }
}
