//! When certificates expire.

use opentelemetry::KeyValue;
use tokio_rustls::rustls::pki_types::CertificateDer;
use yasna::tags::TAG_UTCTIME;
use yasna::{ASN1Result, BERReader, Tag};

use super::instruments;

/// These are now in use. A chain lasts as long as its weakest link. Authorities last as long as
/// the newest, since an old one stays listed during a rotation.
pub(crate) fn certificates_loaded([client, peer, authorities]: [Vec<CertificateDer>; 3]) {
    let Some(to) = instruments::installed() else { return };
    for (name, expiry) in [
        ("client", expiries(&client).min()),
        ("peer", expiries(&peer).min()),
        ("authority", expiries(&authorities).max()),
    ] {
        expiry
            .inspect(|&at| to.certificate_expiry.record(at, &[KeyValue::new("certificate", name)]));
    }
}

fn expiries(chain: &[CertificateDer]) -> impl Iterator<Item = i64> {
    chain.iter().filter_map(|certificate| not_after(certificate))
}

/// The path to it is in RFC 5280, section 4.1.
fn not_after(certificate: &[u8]) -> Option<i64> {
    let signed = elements(elements(certificate)?.first()?)?;
    let has_version =
        yasna::parse_der(signed.first()?, |field| field.read_tagged_der()).ok()?.tag()
            == Tag::context(0);
    let validity = elements(signed.get(3 + usize::from(has_version))?)?;
    yasna::parse_der(validity.get(1)?, unix_time).ok()
}

fn elements(sequence: &[u8]) -> Option<Vec<Vec<u8>>> {
    yasna::parse_der(sequence, |all| all.collect_sequence_of(|one| one.read_der())).ok()
}

fn unix_time(time: BERReader) -> ASN1Result<i64> {
    Ok(if time.lookahead_tag()? == TAG_UTCTIME {
        time.read_utctime()?.datetime().unix_timestamp()
    } else {
        time.read_generalized_time()?.datetime().unix_timestamp()
    })
}

#[cfg(test)]
mod tests {
    use rcgen::{CertificateParams, KeyPair, date_time_ymd};

    use super::*;

    #[test]
    fn reads_both_ways_of_writing_a_year_and_nothing_from_a_torn_certificate() {
        for (year, unix_time) in [(2030, 1_893_456_000), (2060, 2_840_140_800)] {
            let mut subject = CertificateParams::default();
            subject.not_after = date_time_ymd(year, 1, 1);
            let certificate = subject.self_signed(&KeyPair::generate().unwrap()).unwrap();
            assert_eq!(not_after(certificate.der()), Some(unix_time));
            assert_eq!(not_after(&certificate.der()[..100]), None);
        }
    }
}
